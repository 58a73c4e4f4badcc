"""The help is whole and grouped, and the generated reference pages match the code."""

import runpy

import pytest
import typer.main
from running import ROOT, cli

from ggxf_proj.cli import app
from ggxf_proj.cli.help_pages import COMMAND_HEADINGS, as_text, help_page

PROGRAM = typer.main.get_command(app)
REFERENCE = ROOT / "docs/reference"


@pytest.mark.parametrize("name", ["commands.md", "python.md"])
def test_a_reference_page_is_up_to_date(name):
    page = runpy.run_path(str(REFERENCE / "generate.py"))["PAGES"][name]
    committed = (REFERENCE / name).read_text(encoding="utf-8")
    assert committed.splitlines() == page().splitlines(), "Run 'make docs', and commit the page."


def test_the_help_lists_every_command_under_a_heading_with_its_whole_summary():
    assert sorted(" ".join(COMMAND_HEADINGS.values()).split()) == sorted(PROGRAM.commands)
    shown = " ".join(cli("--help").stdout.split())
    for name, command in PROGRAM.commands.items():
        assert f"{name} {command.help.splitlines()[0]}" in shown
    for heading in COMMAND_HEADINGS:
        assert f"{heading}:" in shown


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_a_help_explains_every_option_within_80_columns(name):
    command = PROGRAM.commands[name]
    text = as_text(help_page(command))
    assert max(map(len, text.splitlines())) < 80
    words = " ".join(text.split())
    for parameter in command.params:
        assert parameter.help in words
        if parameter.param_type_name == "option":
            assert all(flag in words for flag in parameter.opts)
            assert parameter.is_flag or parameter.metavar
