"""The examples in the docs and in ``--help`` run as they are printed."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from running import ROOT, cli, need, tool

from ggxf_core import limits
from ggxf_proj.cli import app

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture
def checkout(tmp_path):
    for name in ("examples", "cmake"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "CMakeLists.txt", tmp_path)
    (tmp_path / "ggxf_proj").mkdir()
    shutil.copy(ROOT / "ggxf_proj/version.py", tmp_path / "ggxf_proj")
    return tmp_path


def run(language, code, folder):
    for program in set(re.findall(r"\b(cct|cs2cs|gdaltransform|cmake)\b", code)):
        need(shutil.which(program), f"the program {program}")
    words = ["bash", "-eo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-Pc"]
    done = tool(*words, code, cwd=folder, PATH=PATH)
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(checkout, page):
    text, output = page.read_text(), ""
    for language, code in re.findall(r"^```(sh|python|text)\n(.*?)^```", text, re.M | re.S):
        if language == "text":
            assert [line for line in code.splitlines() if line not in output] == [], output
        else:
            output = run(language, code, checkout)
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_help_shows_an_example_that_runs(checkout):
    need(shutil.which("cs2cs"), "the program cs2cs")
    for words in ([], *([command.name] for command in app.registered_commands)):
        example = cli(*words, "--help").stdout.partition("Example:")[2].strip()
        assert example.startswith(" ".join(["ggxf-proj", *words]))
        run("sh", example, checkout)


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs/accuracy.md").read_text()
    numbers = [value for value in vars(limits).values() if isinstance(value, int)]
    assert numbers and all(f"| {value:,} |" in page for value in numbers)
