"""Real processes that are killed, run out of disk, fail their checks or race each other."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import time

import models
import numpy as np
import pytest
from foreign_grids import write_b
from running import EXAMPLES, ROOT, assert_close, cli, command, tool

import ggxf_proj

GEOID = EXAMPLES / "vale-geoid.yaml"
MEANING = ["--content=geoidModel", "--source-crs=EPSG:4979", "--target-crs=EPSG:5773"]
JOBS = {
    "convert": lambda inputs, out: ["convert", inputs / "model.ggxf", "-o", out],
    "install": lambda inputs, out: ["install", inputs / "model.ggxf", "--dir", out],
    "export": lambda inputs, out: [
        "export",
        inputs / "model.ggxf",
        "-o",
        out / "a.ggxf",
        "--force",
        "--compress",
    ],
    "export as text": lambda inputs, out: [
        "export",
        inputs / "model.ggxf",
        "-o",
        out / "a.yaml",
        "--force",
        "--format=ggxf-csv",
    ],
    "import": lambda inputs, out: [
        "import",
        inputs / "model.b",
        "-o",
        out / "a.ggxf",
        "--force",
        "--compress",
        *MEANING,
    ],
}


def state(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Folders with a small and a large model of the same name."""
    folders = []
    for shape in ((5, 6), (1800, 1800)):
        folders.append(folder := tmp_path_factory.mktemp("inputs"))
        values = np.random.default_rng(1).random(shape)
        models.write_netcdf(
            folder / "model.ggxf",
            models.geoid(models.group(models.box(40, 10, 42, 13, values, shape))),
        )
        write_b(folder / "model.b", "<", values, step=0.01)
    return folders


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("mishap", ["kill", "terminate", "full disk"])
@pytest.mark.slow
def test_the_earlier_state_stays_whole(inputs, tmp_path, job, mishap):
    small, large = (JOBS[job](folder, tmp_path) for folder in inputs)
    assert cli(*small).returncode == 0
    before = state(tmp_path)
    if mishap == "full disk":
        done = subprocess.run(
            command(*large),
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2),
        )
        assert done.returncode == 2 and "Traceback" not in done.stderr
        assert "written" in done.stderr.splitlines()[-1]
    else:
        with subprocess.Popen(command(*large), stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not list(tmp_path.glob(".*/new/*")):
                time.sleep(0.002)
            getattr(process, mishap)()
        assert process.returncode in (-signal.SIGKILL, 128 + signal.SIGTERM)
        assert mishap == "kill" or not list(tmp_path.glob(".*"))
    assert state(tmp_path) == before
    assert cli(*small).returncode == 0
    assert state(tmp_path) == before and len(list(tmp_path.iterdir())) == len(before)


@pytest.mark.parametrize("renames", range(1, 10, 2))
@pytest.mark.slow
def test_a_kill_among_the_final_renames_is_undone(inputs, tmp_path, renames):
    ggxf_proj.convert(inputs[0] / "model.ggxf", tmp_path)
    before = state(tmp_path)
    script = (
        "import itertools, os, sys, ggxf_proj\n"
        "count = itertools.count()\n"
        f"sys.addaudithook(lambda event, _: event == 'os.rename' and next(count) == {renames}"
        " and os.kill(os.getpid(), 9))\n"
        f"ggxf_proj.convert({str(GEOID)!r}, {str(tmp_path)!r}, name='model', always_xy=True)"
    )
    killed = tool(sys.executable, "-B", "-c", script).returncode == -signal.SIGKILL
    assert killed == (renames < 9) and not ggxf_proj.Bundle.open(tmp_path).damage()
    assert (state(tmp_path) == before) == killed


@pytest.mark.parametrize("words", [("convert", "-o"), ("install", "--dir")])
@pytest.mark.slow
def test_a_failed_verification_changes_nothing(tmp_path, words):
    assert cli(words[0], GEOID, words[1], tmp_path / "out").returncode == 0
    before = state(tmp_path / "out")
    (tmp_path / GEOID.name).write_text(GEOID.read_text().replace("31.62,", "31.63,"))
    done = cli(words[0], tmp_path / GEOID.name, words[1], tmp_path / "out")
    assert done.returncode == 1 and state(tmp_path / "out") == before


def together(commands, stdin="", **env):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    processes = [
        subprocess.Popen(command(*words), text=True, env=os.environ | env, **pipes)
        for words in commands
    ]
    for process in processes:
        process.stdin.write(stdin)
        process.stdin.close()
    outputs = [process.stdout.read() for process in processes]
    assert [process.wait() for process in processes] == [0] * len(commands)
    return outputs


@pytest.mark.slow
def test_processes_install_at_once(tmp_path):
    together(
        [["install", GEOID, "--dir", tmp_path, "--name", name] for name in ("one", "two", "two")]
    )
    database = (tmp_path / "ggxf-proj-pyproj.db").read_bytes()
    assert b"GGXF model one" in database and b"GGXF model two" in database
    assert [(model.name, model.problems) for model in ggxf_proj.list_installed(dir=tmp_path)] == [
        ("one", []),
        ("two", []),
    ]


@pytest.mark.slow
def test_the_cache_is_shared_repaired_listed_and_cleared(tmp_path):
    cache, answer = {"GGXF_PROJ_CACHE": str(tmp_path)}, "36.6 -38.7 218.14440\n"
    assert together([["transform", GEOID]] * 4, "36.6 -38.7 250\n", **cache) == [answer] * 4
    (entry,) = json.loads(cli("cache", "list", "--json", **cache).stdout)
    assert entry["name"] == "vale-geoid"
    for name in ("vale-geoid.tif", "vale-geoid.manifest.json"):
        next(tmp_path.glob(f"*/{name}")).write_text("damaged")
        assert "(damaged)" in cli("cache", **cache).stdout
        assert cli("transform", GEOID, stdin="36.6 -38.7 250", **cache).stdout == answer
    (tmp_path / "mine").write_text("kept")
    assert cli("cache", "clear", **cache).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]


def test_a_cache_entry_of_an_earlier_version_is_not_reused(tmp_path, monkeypatch):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path))
    with monkeypatch.context() as earlier:
        earlier.setattr("ggxf_proj.conversion.cache.__version__", "0.1.0")
        earlier.setattr("ggxf_proj.bundle.writer.GENERATOR", "ggxf-proj 0.1.0")
        old = ggxf_proj.Transformer.from_ggxf(GEOID).bundle
    new = ggxf_proj.Transformer.from_ggxf(GEOID).bundle
    assert old.manifest.generator == "ggxf-proj 0.1.0"
    assert new.manifest.generator == f"ggxf-proj {ggxf_proj.__version__}" != old.manifest.generator
    assert {entry.directory for entry in ggxf_proj.list_cache()} == {old.directory, new.directory}


@pytest.mark.slow
def test_no_input_and_no_foreign_file_is_overwritten_without_force(tmp_path):
    for name in ("vale-geoid.yaml", "vale-geoid.gxf", "points.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    for name in ("vale-geoid.tif", "a.png", "a.html", "a.ggxf", "b_1.csv"):
        (tmp_path / name).write_text("mine")
    before, model = state(tmp_path), "vale-geoid.yaml"
    attempts = [
        ["convert", model, "-o", "."],
        ["plot", model, "-o", "a.png"],
        ["verify", model, "--report", "a.html"],
        ["transform", model, "points.csv", "-o", "points.csv"],
        ["import", "vale-geoid.gxf", "-o", "a.ggxf", *MEANING, "--interpolation-crs=EPSG:4326"],
        ["export", model, "-o", "b.yaml", "--format=ggxf-csv"],
        ["export", model, "-o", model],
    ]
    for words in attempts:
        done = cli(*words, cwd=tmp_path)
        assert done.returncode == 2 and "--force" in done.stderr and state(tmp_path) == before
    assert [cli(*words, "--force", cwd=tmp_path).returncode for words in attempts] == [0] * 7
    assert ggxf_proj.verify(tmp_path / model).passed


@pytest.mark.slow
def test_long_work_shows_progress_only_on_a_terminal(inputs, tmp_path):
    words = JOBS["convert"](inputs[1], tmp_path)
    assert "Writing" not in cli(*words).stderr
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        command(*words),
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    ):
        shown = b""
        while b"Wrote" not in shown:
            shown += os.read(ours, 4096)
    assert b"Writing model" in shown


STORED = ROOT / "tests/stored/format-1"


@pytest.mark.slow
def test_a_bundle_and_an_installation_of_format_1_still_open(tmp_path):
    """The folder is as ``install`` left it, less the databases. It must never be rewritten."""
    folder, point = shutil.copytree(STORED, tmp_path / "data"), (36.5, -39.25, 100.0, 2025.0)
    bundle, result = ggxf_proj.Bundle.open(folder), (36.4999990988, -39.2499921867, 100.12)
    assert not bundle.damage() and "Vale 2010" in ggxf_proj.pipeline(folder, format="wkt")
    assert_close(ggxf_proj.Transformer.from_bundle(bundle).transform(*point), result)
    assert ggxf_proj.verify(STORED.parent / "vale-motion.ggxf", folder).passed
    code = "import pyproj; found = pyproj.Transformer.from_crs('GGXF:Vale_2010_06bf47', 7912)"
    done = tool(
        sys.executable,
        "-c",
        f"{code}; print(*found.transform(*{point}))",
        **ggxf_proj.env("pyproj", dir=folder),
    )
    assert_close(map(float, done.stdout.split()), result)
    assert ggxf_proj.uninstall("vale-motion", dir=folder) == [] and not list(folder.glob("vale*"))
