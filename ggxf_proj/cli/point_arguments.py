"""What follows the model in a point command: a file, or the coordinates of one point."""

import io
import re
from datetime import datetime
from pathlib import Path

from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.quoting import printable, quoted

_NEGATIVE = re.compile(r"-\.?\d[-+\d.,:\s°º˚'′’\"″”dmseENSW]*")
_COORDINATE = re.compile(r"[NSEW]?\s*[-+\u2212]?\.?\d[-+\d.,:\s°º˚'′’\"″”dmsENSW]*", re.IGNORECASE)
_MOST_WORDS = 4
"""Three coordinates and an epoch."""


class _OnePoint(io.StringIO):
    name = "the point"

    @property
    def words(self) -> list[str]:
        return self.getvalue().split()


def shield_negatives(words: list[str]) -> list[str]:
    """A space before each negative number, so that it is not taken for an option."""
    return [f" {word}" if _NEGATIVE.fullmatch(word) else word for word in words]


def files_from(model: Path, words: list[str]) -> list[Path] | None:
    """The files that the words name, if they are several files and not one point."""
    if len(words) < 2 or not any(map(_exists, words)):
        return None
    if _COORDINATE.fullmatch(words[0].strip()) and not _exists(words[0]):
        return None
    _refuse_swapped(model, words)
    return [Path(word) for word in words]


def points_from(model: Path, words: list[str]) -> Path | io.StringIO | None:
    """The point file, a stream that holds the one point, or None for standard input."""
    _refuse_swapped(model, words)
    if not words or words == ["-"]:
        return None
    if len(words) == 1:
        parts = re.split(r",\s+|\s+" if " " in words[0].strip() else ",", words[0].strip())
        if _exists(words[0]) or not all(map(_COORDINATE.fullmatch, parts)):
            return Path(words[0])
        words = parts
    cells = _cells(words)
    if not 2 <= len(cells) <= _MOST_WORDS or not all(map(_COORDINATE.fullmatch, cells[:2])):
        raise OptionError(
            f"{quoted(' '.join(word.strip() for word in words), 80)} is neither one point file nor "
            "one point. An output is named with -o. A point is two or three coordinates and "
            "perhaps an epoch, each one word, such as 18.28 or 66d25'48\"W"
        )
    return _OnePoint(" ".join(cells) + "\n")


def _cells(words: list[str]) -> list[str]:
    """One cell without spaces for each value. A letter that stands alone is a hemisphere."""
    cells: list[str] = []
    for word in (word.strip().rstrip(",") for word in words):
        if cells and word.upper() in ("N", "S", "E", "W"):
            cells[-1] += word.upper()
        elif len(cells) >= 2 and not _COORDINATE.fullmatch(word.replace(" ", "?")):
            cells.append(_height_or_date(word))
        elif word:
            cells.append(re.sub(r"\s+", "", re.sub(r"(?<=\d)\s+(?=\d)", ":", word)))
    return cells


def _height_or_date(word: str) -> str:
    from ggxf_core.standard.epochs import parse_date

    if re.fullmatch(r"(?i)[-+]?[\d.,]+\s*(m|mm|(us-?)?ft)", word):
        return word.replace(" ", "")
    try:
        moment: datetime = parse_date(word)
    except ValueError as error:
        raise OptionError(printable(f"the point: {error}. An output is named with -o")) from None
    return moment.isoformat()


def _exists(word: str) -> bool:
    try:
        return Path(word).exists()
    except OSError:
        return False


def _refuse_swapped(model: Path, words: list[str]) -> None:
    models = [word for word in words if _is_model(Path(word))]
    if models and not _is_model(model):
        raise OptionError(
            printable(
                f"{models[0]} is a GGXF file and {str(model).strip()} is not. Are the arguments "
                "swapped? The model comes first, then the points"
            )
        )


def _is_model(path: Path) -> bool:
    from ggxf_core.encodings import claims_to_be_ggxf

    try:
        return claims_to_be_ggxf(path)
    except GgxfError:
        return False
