"""Text from a file, made safe and short enough for a message."""

import unicodedata

# They are known by their words, since bundles and batch records store notes as plain text.
_EXPLANATIONS = ("A change of frame does not move a point", ", because its header is that of NGS's")


def printable(text: object) -> str:
    r"""Text from a file as one line that cannot act on a terminal.

    >>> printable("a\x1b[2Jb\n c")
    'a?[2Jb c'
    """
    line = " ".join(str(text).split())
    if line.isprintable():
        return line
    return "".join("?" if unicodedata.category(c).startswith("C") else c for c in line)


def quoted(value: object, limit: int = 60) -> str:
    """A value from a file, short enough for a message."""
    text = printable(str(value)[: 4 * limit])
    return f"'{text[:limit]}...'" if len(text) > limit else f"'{text}'"


def is_explanation(text: str) -> bool:
    """Whether a note is the same in every job of its kind, so that only ``--verbose`` shows it."""
    return any(words in text for words in _EXPLANATIONS)


def as_warning(text: str) -> str:
    """An entry of a list of warnings as it is shown. One marked as a note needs no decision.

    >>> as_warning("a.gtx: Note: it is read as a geoid"), as_warning("it has no unit")
    ('a.gtx: it is read as a geoid', 'Warning: it has no unit')
    """
    is_note = "Note: " in text or is_explanation(text)
    return printable(text.replace("Note: ", "", 1) if is_note else f"Warning: {text}")
