"""Write commands.md from the command line's help, and python.md from the docstrings.

``make docs`` runs this, and a test fails when the committed pages differ from what it gives.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main
from numpydoc.docscrape import NumpyDocString

import ggxf_proj
from ggxf_proj.cli import app
from ggxf_proj.cli.help_pages import COMMAND_HEADINGS, HelpPage, help_page

_WIDTH = 100
_OWN_PACKAGES = ("ggxf_proj", "ggxf_core")
_LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")
_NOTICE = "<!-- Generated from the code by `make docs`. Edit the code, not this page. -->"


def commands_page() -> str:
    program = typer.main.get_command(app)
    root = help_page(program)
    blocks = [
        "# Command reference",
        _NOTICE,
        "This page holds what `ggxf-proj COMMAND --help` prints. [Using the commands]"
        "(../commands.md) explains\nthe exit statuses, the coordinates and the files that are "
        "written. The examples use the project's\n`examples` folder.",
    ]
    names = []
    for heading, rows in root.sections.items():
        if heading in COMMAND_HEADINGS:
            names += [name for name, _ in rows]
            blocks.append(_table(heading, [(f"[`{name}`](#{name})", text) for name, text in rows]))
        else:
            blocks.append(_table(heading, [(f"`{term}`", text) for term, text in rows]))
    for name in names:
        blocks += [f"## {name}", *_command(help_page(program.commands[name]))]
    return "\n\n".join(blocks) + "\n"


def _command(page: HelpPage) -> Iterator[str]:
    yield _filled(" ".join(page.paragraphs))
    yield _fenced("none", page.usage)
    for heading, rows in page.sections.items():
        cells = [(f"`{term}`", text) for term, text in rows if term != "-h, --help"]
        if cells:
            yield _table(heading, cells)
    yield "Example:"
    yield _fenced("shell", page.example)


def _table(heading: str, rows: list[tuple[str, str]]) -> str:
    cells = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    lines = [f"| {term} | {text} |" for term, text in cells]
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


def python_page() -> str:
    public = {name: getattr(ggxf_proj, name) for name in ggxf_proj.__all__ if name[0] != "_"}
    classes = [name for name, item in public.items() if inspect.isclass(item)]
    errors = [name for name in classes if issubclass(public[name], Exception)]
    kinds = {
        "Functions": [name for name in public if name not in classes],
        "Classes": [name for name in classes if name not in errors],
        "Errors": errors,
    }
    blocks = [
        "# Python reference",
        _NOTICE,
        "These are the public names of `ggxf_proj`. [The Python page](../python.md) shows how they "
        "work\ntogether. The examples use the project's `examples` folder.",
    ]
    for kind, names in kinds.items():
        rows = [(f"[`{name}`](#{name.lower()})", _summary(public[name])) for name in names]
        blocks.append(_table(kind, rows))
    for kind, names in kinds.items():
        blocks.append(f"## {kind}")
        for name in names:
            blocks += _entry("###", name, public[name])
            if name in classes:
                for key, member in _members(public[name]).items():
                    blocks += _entry("####", f"{name}.{key}", member)
    return "\n\n".join(block for block in blocks if block) + "\n"


def _members(owner: type) -> dict[str, Any]:
    """The documented methods and properties, without those that another entry or library has."""
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    return {
        name: getattr(owner, name)
        for base in owner.__mro__
        if base.__module__.startswith(_OWN_PACKAGES)
        and (base is owner or base.__name__ not in ggxf_proj.__all__)
        for name, item in vars(base).items()
        if name[0] != "_"
        and (inspect.isfunction(item) or isinstance(item, kinds))
        and getattr(owner, name).__doc__
    }


def _entry(level: str, name: str, item: Any) -> Iterator[str]:
    yield f"{level} {name}"
    if inspect.isclass(item) and item.__base__.__name__ in ggxf_proj.__all__:
        base = item.__base__.__name__
        yield f"Subclass of [`{base}`](#{base.lower()})."
    if inspect.isfunction(item) or inspect.ismethod(item):
        yield _fenced("none", _call(name, item))
    yield from _docstring(item)


def _call(name: str, function: Any) -> str:
    """The signature without annotations, whose text depends on the version of Python."""
    parameters = [
        item.replace(annotation=item.empty)
        for item in inspect.signature(function).parameters.values()
        if item.name != "self"
    ]
    # An enumeration's member prints as <Class.NAME: value>.
    call = re.sub(r"<([\w.]+): [^>]*>", r"\1", f"{name}{inspect.Signature(parameters)}")
    # Narrower than prose, so that it fits the site's column without scrolling.
    return textwrap.fill(call, 80, subsequent_indent="    ")


def _parsed(item: Any) -> NumpyDocString:
    return NumpyDocString(inspect.cleandoc(item.__doc__ or ""))


def _summary(item: Any) -> str:
    return _inline(" ".join(_parsed(item)["Summary"]))


def _docstring(item: Any) -> Iterator[str]:
    parsed = _parsed(item)
    yield from _prose([*parsed["Summary"], "", *parsed["Extended Summary"]])
    for section in _LISTS:
        if parsed[section]:
            yield f"**{section}**"
            yield "\n".join(_list_item(*entry) for entry in parsed[section])
    if parsed["See Also"]:
        yield "**See also**"
        yield "\n".join(
            _list_item(", ".join(name for name, _ in names), "", text)
            for names, text in parsed["See Also"]
        )
    for section in ("Warnings", "Notes", "References", "Examples"):
        if parsed[section]:
            yield f"**{section}**"
            yield from _prose(parsed[section])


def _list_item(name: str, kind: str, lines: list[str]) -> str:
    name = name.replace("\\", "")
    kind = _inline(kind).replace("`", "")
    term = f"`{name}` ({kind})" if name and kind else f"`{name or kind}`"
    if not lines:
        return f"- {term}"
    text = "\n\n".join(_prose([f"{term}: {lines[0]}", *lines[1:]], _WIDTH - 2))
    return "- " + textwrap.indent(text, "  ").lstrip()


def _prose(lines: list[str], width: int = _WIDTH) -> Iterator[str]:
    """Paragraphs of reStructuredText as Markdown: text, lists, doctests and indented code."""
    for paragraph in re.split(r"\n\s*\n", "\n".join(lines).strip("\n")):
        if paragraph.startswith(">>>"):
            yield _fenced("pycon", re.sub(r" *# doctest:.*|<BLANKLINE>", "", paragraph))
        elif paragraph.startswith(" "):
            yield _fenced("none", textwrap.dedent(paragraph))
        elif paragraph.startswith(("- ", "* ")):
            yield _inline(paragraph)
        else:
            yield _filled(_inline(re.sub("::$", ":", paragraph)), width)


def _inline(text: str) -> str:
    """Literals and cross-references become Markdown's code spans."""
    return re.sub(r":\w+:`~?", "`", text).replace("``", "`")


def _filled(text: str, width: int = _WIDTH) -> str:
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def _fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


PAGES = {"commands.md": commands_page, "python.md": python_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8", newline="\n")
