"""The product as a user installs it, away from the checkout."""

import os
import subprocess
import sys
import sysconfig

import pytest
from running import EXAMPLES, ROOT, SYSTEM_PROJ, need, tool

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_main_job_runs_whatever_proj_data_says(tmp_path, origin):
    need(SYSTEM_PROJ.is_dir(), "the system's PROJ")
    pip, site = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "site"
    if origin == "git":
        need((ROOT / ".git").exists() and tool("git", "--version"), "a git checkout")
        source = f"git+{ROOT.as_uri()}"
    else:
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT], check=True)
        (source,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, source], check=True)
    (tmp_path / "empty").mkdir()
    # With -S the checkout's own editable install is out of sight.
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    program = [sys.executable, "-S", site / "bin/ggxf-proj"]
    subprocess.run(
        [*program, "examples", "examples"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        check=True,
    )
    copies = tmp_path / "examples"
    assert {path.relative_to(copies) for path in copies.rglob("*")} == {
        path.relative_to(EXAMPLES) for path in EXAMPLES.rglob("*")
    }
    for data in (SYSTEM_PROJ, tmp_path / "empty"):
        env = os.environ | {"PYTHONPATH": paths, "PROJ_DATA": str(data)}
        for model in ("vale-geoid.yaml", "vale-motion.yaml"):
            words = [*program, "convert", copies / model]
            done = subprocess.run(
                [*words, "-o", data.name], capture_output=True, text=True, cwd=tmp_path, env=env
            )
            assert done.stderr.startswith("PASSED") and done.stdout.startswith("+proj=pipeline")
