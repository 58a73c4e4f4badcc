"""Runs that write into one folder leave each other's unfinished work alone."""

import os
import sys

import pytest
from running import tool

from ggxf_proj.runtime.storage import replacing


@pytest.mark.parametrize("other", ["same.txt", "other.txt"])
def test_a_run_that_ends_first_spares_the_other(tmp_path, other):
    with replacing(tmp_path / "same.txt", True, stale=()) as slow:
        slow.write_text("slow")
        with replacing(tmp_path / other, True) as quick:
            quick.write_text("quick")
        assert slow.read_text() == "slow"
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {other: "quick"} | {"same.txt": "slow"}


def test_the_work_of_a_killed_run_is_cleared(tmp_path):
    script = (
        "import os, pathlib\nfrom ggxf_proj.runtime.storage import replacing\n"
        f"with replacing(pathlib.Path({str(tmp_path / 'lost.txt')!r}), False) as staged:\n"
        "    staged.touch(); os._exit(9)"
    )
    assert tool(sys.executable, "-c", script).returncode == 9 and list(tmp_path.iterdir())
    with replacing(tmp_path / "next.txt", False) as staged:
        staged.touch()
    assert [path.name for path in tmp_path.iterdir()] == ["next.txt"]


@pytest.mark.parametrize("is_old", [False, True])
def test_the_work_of_another_machine_stays_for_a_day(tmp_path, is_old):
    (work := tmp_path / ".ggxf-proj-work-0").mkdir()
    (work / "owner.lock").write_text("another machine\n")
    for path in (work, work / "owner.lock") if is_old else ():
        os.utime(path, (1e9, 1e9))
    with replacing(tmp_path / "next.txt", False) as staged:
        staged.touch()
    assert work.exists() != is_old
