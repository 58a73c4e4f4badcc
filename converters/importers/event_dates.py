"""What ``--metadata`` says of each file of a deformation model, and of its reference epoch."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from converters.importers.source import ForeignFile
from ggxf_core.errors import OptionError
from ggxf_core.headers.header import keyword, spelled
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.epochs import decimal_year, parse_when

Block = dict[str, Any]

EVENT_KEYS = ("eventDate", "eventEpoch")
REFERENCE_KEYS = (
    "referenceEpoch",
    "referenceDate",
    "functionReferenceEpoch",
    "functionReferenceDate",
)
TIME_KEYS = ("timeFunctions", "eventDates", *EVENT_KEYS, *REFERENCE_KEYS)
_NAME_KEYS = ("filename", "ggxfGroupName")
_OWN_KEYS = {key.lower(): key for key in (*TIME_KEYS, *_NAME_KEYS)} | {"file": "filename"}


def respelled(block: Mapping[str, Any]) -> Block:
    """The entries that have a value, with known keys in their usual spelling."""
    return {
        _OWN_KEYS.get(str(key).replace("_", "").lower(), keyword(key)): value
        for key, value in block.items()
        if value is not None
    }


def refusal(cause: str) -> OptionError:
    return OptionError(printable(f"--metadata: {cause}"))


def moment(value: Any, what: str) -> float | datetime:
    try:
        return parse_when(value)
    except ValueError as error:
        raise refusal(f"{what}: {error}") from None


def epoch(value: Any, what: str) -> float:
    when = moment(value, what)
    return decimal_year(when) if isinstance(when, datetime) else when


def template(sources: Sequence[ForeignFile]) -> str:
    """The line of YAML that dates these files' earthquakes."""
    paths = [source.path for source in sources if source.motion == "earthquake"]
    if len(paths) == 1:
        return "eventDate: YYYY-MM-DD"
    stems = [path.stem.lower() for path in paths]
    names = [path.stem if stems.count(path.stem.lower()) == 1 else str(path) for path in paths]
    names = [name if re.fullmatch(r"[A-Za-z]\w{5,}", name) else json.dumps(name) for name in names]
    blocks = ", ".join(f"{{ggxfGroupName: {name}, eventDate: YYYY-MM-DD}}" for name in names)
    return f"ggxfGroups: [{blocks}]"


def blocks_of(sources: Sequence[ForeignFile], metadata: Block) -> list[Block]:
    """A block of group entries for each source. It is empty where the metadata has none."""
    listed = _listed(metadata)
    if len(listed) == 1 and not listed[0].keys() & {*_NAME_KEYS, *TIME_KEYS}:
        blocks = [dict(listed[0]) for _ in sources]
    else:
        matched = dict(zip(_positions(listed, sources), listed, strict=True))
        blocks = [matched.get(number, {}) for number in range(len(sources))]
    loose = {key: metadata[key] for key in ("timeFunctions", *EVENT_KEYS) if key in metadata}
    velocities, functions = _velocities(sources), loose.get("timeFunctions")
    if velocities is not None and isinstance(functions, list) and any(map(is_linear, functions)):
        if "timeFunctions" in blocks[velocities]:
            raise refusal(f"the time of {sources[velocities].path} is given twice")
        blocks[velocities]["timeFunctions"] = [item for item in functions if is_linear(item)]
        loose["timeFunctions"] = [item for item in functions if not is_linear(item)]
        if not loose["timeFunctions"]:
            del loose["timeFunctions"]
    if loose:
        numbers = _earthquakes(sources) or [0]
        if len(numbers) > 1:
            raise refusal(
                f"one {' and '.join(loose)} cannot serve {len(numbers)} earthquakes: write "
                f"{template(sources)}"
            )
        if loose.keys() & blocks[numbers[0]].keys():
            raise refusal(f"the time of {sources[numbers[0]].path} is given twice")
        blocks[numbers[0]] |= loose
    return blocks


def is_linear(function: Any) -> bool:
    kind = respelled(function).get("functionType") if isinstance(function, Mapping) else None
    return spelled(str(kind), ["linear"]) == "linear"


def _velocities(sources: Sequence[ForeignFile]) -> int | None:
    return next((n for n, source in enumerate(sources) if source.motion == "velocities"), None)


def _earthquakes(sources: Sequence[ForeignFile]) -> list[int]:
    return [number for number, source in enumerate(sources) if source.motion == "earthquake"]


def _listed(metadata: Block) -> list[Block]:
    """The blocks of a list, or of a mapping by name. A bare value is an event's date."""
    keys = [key for key in ("ggxfGroups", "eventDates") if key in metadata]
    if len(keys) > 1:
        raise refusal("give 'ggxfGroups' or 'eventDates', not both")
    given = metadata[keys[0]] if keys else []
    if isinstance(given, Mapping):
        return [{"ggxfGroupName": name} | _block(item) for name, item in given.items()]
    if not isinstance(given, list):
        raise refusal(f"'{keys[0]}' is a list, with an item for each file")
    return [_block(item) for item in given]


def _block(item: Any) -> Block:
    block = respelled(item if isinstance(item, Mapping) else {"eventDate": item})
    if "grids" in block:
        raise refusal("the blocks of 'ggxfGroups' hold no grids: those come from the files")
    return block


def _positions(blocks: Sequence[Block], sources: Sequence[ForeignFile]) -> list[int]:
    """The number of each block's source: by name, or in order if names do not settle it."""
    named = [_named(block, sources) for block in blocks]
    for position, block in enumerate(blocks):
        functions = block.get("timeFunctions")
        is_secular = isinstance(functions, list) and functions and all(map(is_linear, functions))
        if named[position] is None and is_secular:
            named[position] = _velocities(sources)
    found = [number for number in named if number is not None]
    if repeated := [number for number in found if found.count(number) > 1]:
        raise refusal(f"two blocks name {sources[repeated[0]].path}")
    if len(found) == len(blocks):
        return found
    for order in (list(range(len(sources))), _earthquakes(sources)):
        if len(order) == len(blocks) and all(
            number in (None, position) for number, position in zip(named, order, strict=True)
        ):
            return order
    raise refusal(
        f"block {named.index(None) + 1} names no file, and the {len(blocks)} block(s) do not "
        f"follow the {len(sources)} file(s) in order: write {template(sources)}"
    )


def _named(block: Block, sources: Sequence[ForeignFile]) -> int | None:
    """The source that has the block's name as its path, its stem or words of its stem."""
    key = next((key for key in _NAME_KEYS if key in block), None)
    if key is None:
        return None
    name, paths = str(block[key]), [source.path for source in sources]
    words, stems = _words(name), [_words(path.stem) for path in paths]
    for fits in (
        [Path(name) == path for path in paths],
        [_words(path.name) == words for path in paths],
        [stem == words for stem in stems],
        [words in stem for stem in stems],
    ):
        if sum(fits) > 1:
            raise refusal(f"{quoted(name)} fits several files: write {template(sources)}")
        if any(fits):
            return fits.index(True)
    # Such a name is meant for a file that was left out, so its date must not go to another.
    unnumbered = re.sub(r"\d+", "#", words)
    is_like_a_file = any(unnumbered in re.sub(r"\d+", "#", stem) for stem in stems)
    if key == "filename" or name.lower().endswith(".nc") or is_like_a_file:
        files = ", ".join(path.name for path in paths)
        raise refusal(f"{quoted(name)} is none of the files, which are {files}")
    return None


def _words(name: str) -> str:
    """With a space around each word, so that "Eq1" is found in "Eq01" and not in "Eq10"."""
    unpadded = re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())
    return " " + " ".join(re.findall(r"[^\W_]+", unpadded)) + " "
