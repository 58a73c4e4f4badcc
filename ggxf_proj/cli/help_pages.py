"""What ``--help`` says, as data and as text. The command reference is made from the same data."""

import copy
import inspect
import textwrap
from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperGroup

_WIDTH = 79
"""A full line of 80 characters makes some terminals add an empty one."""

COMMAND_HEADINGS = {
    "Use a model": "transform sample compose info plot examples",
    "Convert a model for PROJ": "convert verify pipeline cache",
    "Use a model in cs2cs, GDAL, QGIS or pyproj": "install list env uninstall",
    "Make and check GGXF files": "import export validate",
}
_OPTION_HEADINGS = {
    "What to check": "--points --bundle --with",
    "Output": "--output --format --explain --report --json --shell --append --status --decimals "
    "--to-height-unit --dtype --spacing "
    "--uncertainty --drop-failed --compress --precision --check-points --force",
    "Coordinate systems": "--from --to --inverse --then --via --source-crs --target-crs "
    "--always-xy",
    "Time": "--epoch --target-epoch --time-range --reference-epoch",
    "Reading the points": "--columns --order --height-unit --angles --west-positive --sheet "
    "--encoding",
    "Reading the model": "--parameter --group --bbox --content --grid-dir --allow-outside",
    "Converting the model": "--name --tolerance --proj-version --layout --interpolation --plain "
    "--verify",
    "Which PROJ": "--for --dir",
}
# Several flags of `import` describe its source, where elsewhere they act on a model or on points.
_IMPORT_HEADINGS = {
    "Output": _OPTION_HEADINGS["Output"],
    "What the grid does not say itself": "--content --source-crs --target-crs --interpolation-crs "
    "--unit --parameter --interpolation --metadata",
    "Reading the grid": "--variable --columns --west-positive --nodata --allow-outside",
}

Row = tuple[str, str]
"""What is typed, and what it means."""


class HelpPage(NamedTuple):
    usage: str
    paragraphs: list[str]
    sections: dict[str, list[Row]]
    example: str


def help_page(command: Any) -> HelpPage:
    """The help of one command or of the whole program, from what Typer has built."""
    arguments = [item for item in command.params if item.param_type_name == "argument"]
    options = [item for item in command.params if item.param_type_name == "option"]
    if isinstance(command, TyperGroup):
        words = ["COMMAND"]
        summaries = {name: (name, _paragraphs(item)[0]) for name, item in command.commands.items()}
        sections = _grouped(summaries, COMMAND_HEADINGS, "Other commands")
    else:
        words = [command.name, *(item.metavar for item in arguments)]
        words += [f"{min(item.opts, key=len)} {item.metavar}" for item in options if item.required]
        sections = {"Arguments": [(item.metavar.strip("[]."), item.help) for item in arguments]}
    rows = {max(item.opts, key=len): _option_row(item) for item in options}
    rows["--help"] = ("-h, --help", "Show this help.")
    headings = _IMPORT_HEADINGS if command.name == "import" else _OPTION_HEADINGS
    sections |= _grouped(rows, headings, "Other options")
    return HelpPage(
        usage=" ".join(["ggxf-proj", *words, "[OPTIONS]"]),
        paragraphs=_paragraphs(command),
        sections={heading: rows for heading, rows in sections.items() if rows},
        example=command.epilog,
    )


def as_text(page: HelpPage) -> str:
    """The page for a terminal, with the meanings of all sections in one column."""
    blocks = [f"Usage: {page.usage}"]
    blocks += ["\n".join(_wrapped(paragraph, _WIDTH)) for paragraph in page.paragraphs]
    column = max(len(term) for rows in page.sections.values() for term, _ in rows) + 4
    for heading, rows in page.sections.items():
        lines = [f"{heading}:"]
        for term, meaning in rows:
            first, *others = _wrapped(meaning, _WIDTH - column)
            lines += [f"  {term}".ljust(column) + first, *(" " * column + line for line in others)]
        blocks.append("\n".join(lines))
    blocks.append("Example:\n" + textwrap.indent(page.example, "  "))
    return "\n\n".join(blocks) + "\n"


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(command.help).split("\n\n")]


def _option_row(option: Any) -> Row:
    flags = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
    return (flags if option.is_flag else f"{flags} {option.metavar}", option.help)


def _grouped(rows: dict[str, Row], headings: dict[str, str], rest: str) -> dict[str, list[Row]]:
    """The rows under their headings, and under ``rest`` those that no heading names."""
    left = dict(rows)
    sections = {
        heading: [left.pop(name) for name in names.split() if name in left]
        for heading, names in headings.items()
    }
    return {**sections, rest: list(left.values())}


class GroupedCommand(TyperCommand):
    """A command whose help has its options under headings, and which drops no value given."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Typer keeps the last value of a repeated option. A copy that collects them shows the rest.
        collector = copy.copy(self)
        collector.params = [copy.copy(item) for item in self.params]
        singles = [
            item
            for item in collector.params
            if item.param_type_name == "option" and not item.multiple
        ]
        for option in singles:
            option.multiple = True
        given, _, _ = collector.make_parser(ctx).parse_args(list(args))
        for option in singles:
            values = given.get(str(option.name))
            if isinstance(values, list) and len(set(values)) > 1:
                flags = " or ".join([max(option.opts, key=len), *option.secondary_opts])
                ctx.fail(f"{flags} is given more than once, with different values: give one")
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(as_text(help_page(self)))

    def format_usage(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"Usage: {help_page(self).usage}\n")


class GroupedProgram(TyperGroup):
    """The program, whose help has its commands under headings."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(as_text(help_page(self)))
