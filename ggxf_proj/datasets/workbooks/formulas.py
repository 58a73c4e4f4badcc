"""What an update means for a workbook's formulas: stale results, and renamed table columns."""

import re
from html import escape, unescape

from ggxf_proj.datasets.workbooks import markup

_RESULT = re.compile(r"(</f>|<f\b[^>]*/>)\s*<v\b[^>/]*(?:/>|>[^<]*</v>)")
_ANY_FORMULA = re.compile(r"(<(?:(?:\w+:)?f|\w*[fF]ormula\d?|definedName)\b[^>]*(?<!/)>)([^<]+)")
_COLUMN = r"\[(@?)((?:'.|[^][#'])(?:'.|[^]['])*)]"
"""In the name of a column, an apostrophe stands before each bracket, hash or apostrophe."""
_REFERENCE = re.compile(rf"([\w.\\]*)(?:{_COLUMN}|\[(?:\[(?:'.|[^]['])*]|[@,: ])+])")


def without_results(xml: str) -> str:
    return _RESULT.sub(r"\1", xml)


def reach_outside(xml: str, names: list[str]) -> bool:
    """Whether a formula may use another sheet: directly, or through a table or a defined name."""
    words = "|".join(map(re.escape, ["INDIRECT", *names]))
    outside = re.compile(rf"(?i)[![]|(?<!\w)(?:{words})(?!\w)")
    return any(outside.search(text) for _, text in markup.FORMULA.findall(xml))


def renamed(xml: str, table: str, names: dict[str, str], is_home: bool) -> str:
    """Formulas with a table's new column names, which ``names`` gives by the old in lower case.

    A column is ``Table[name]`` or ``Table[[#This Row],[name]]``. At home, on the table's own
    sheet, it may be ``[name]`` or ``[@name]``.
    """

    def column(match: re.Match[str]) -> str:
        new = names.get(re.sub("'(.)", r"\1", match[2]).lower())
        if new is None:
            return match[0]
        new = re.sub(r"[][#'@]", r"'\g<0>", new)
        return f"[@[{new}]]" if match[1] else f"[{new}]"

    def reference(match: re.Match[str]) -> str:
        is_ours = match[1].lower() == table.lower() or (is_home and not match[1])
        return re.sub(_COLUMN, column, match[0]) if is_ours else match[0]

    def formula(match: re.Match[str]) -> str:
        if "[" not in match[2]:
            return match[0]
        return match[1] + escape(_REFERENCE.sub(reference, unescape(match[2])), quote=False)

    return _ANY_FORMULA.sub(formula, xml)
