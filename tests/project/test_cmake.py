"""The CMake build, for packagers and for other projects."""

import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from running import EXAMPLES, ROOT, need, tool

pytestmark = pytest.mark.slow

PROGRAM = f"-DGGXF_PROJ_EXECUTABLE={Path(sys.executable).with_name('ggxf-proj')}"


def run(name, *arguments, **more):
    done = tool(name, *arguments, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(autouse=True)
def system_proj():
    need(shutil.which("cct"), "the program cct")


def test_a_packager_builds_tests_installs_and_packs(tmp_path):
    need(Path("/usr/include/proj.h").exists() and shutil.which("cc"), "proj.h and a C compiler")
    build, odd = (
        tmp_path / "build dir",
        shutil.copy(EXAMPLES / "vale-motion.yaml", tmp_path / "my model+.yaml"),
    )
    run(
        "cmake",
        "-S",
        ROOT,
        "-B",
        build,
        PROGRAM,
        f"-DGGXF_FILES={EXAMPLES / 'vale-geoid.yaml'};{odd}",
    )
    run("cmake", "--build", build)
    assert "0 tests failed out of 4" in run("ctest", cwd=build)
    run("cmake", "--install", build, "--prefix", tmp_path / "usr")
    names = {path.name for path in (tmp_path / "usr/share/proj").iterdir()}
    assert {"vale-geoid.tif", "my_model.json", "my_model.pipeline"} <= names
    assert not any("c-example" in name for name in names)
    run("cpack", cwd=build)
    with tarfile.open(next(build.glob("*.tar.gz"))) as archive:
        assert any(name.endswith("share/proj/vale-geoid.tif") for name in archive.getnames())
    (build / "bundles/vale-geoid/vale-geoid.tif").write_bytes(b"")
    assert tool("ctest", cwd=build).returncode


def test_another_project_adds_a_model(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(other NONE)\nenable_testing()\n"
        f'add_subdirectory("{ROOT}" ggxf-proj)\n'
        f'ggxf_proj_add_model(frozen FILE "{EXAMPLES}/vale-motion.yaml" OPTIONS --epoch 2020)\n'
    )
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", PROGRAM)
    run("cmake", "--build", tmp_path / "build")
    assert "0 tests failed out of 1" in run("ctest", cwd=tmp_path / "build")
    assert '"epoch": 2020.0' in (tmp_path / "build/bundles/frozen/frozen.manifest.json").read_text()
