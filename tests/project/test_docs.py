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

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The reference is generated from the code, whose examples run as doctests and from --help.
WRITTEN = [page for page in PAGES if ROOT / "docs/reference" not in page.parents]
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
    for program in set(re.findall(r"\b(cct|cs2cs|projinfo|gdaltransform|cmake)\b", code)):
        need(shutil.which(program), f"the program {program}")
    words = ["bash", "-eo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-Pc"]
    done = tool(*words, code, cwd=folder, PATH=PATH)
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout + done.stderr


def page_name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def any_release(text):
    """A page shows one release of PROJ, and the tests run on several."""
    return re.sub(r"PROJ \d+\.\d+\.\d+", "PROJ", text)


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text().lower(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", WRITTEN, ids=page_name)
@pytest.mark.slow
def test_a_page(checkout, page):
    output = ""
    blocks = re.findall(r"^```(sh|python|text)\n(.*?)^```", page.read_text(), re.M | re.S)
    for language, code in blocks:
        if language == "text":
            shown = any_release(code).splitlines()
            assert [line for line in shown if line not in any_release(output)] == [], output
        else:
            output = run(language, code, checkout)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_links_of_a_page(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            assert anchor in anchors(linked), f"{target}#{anchor}"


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
