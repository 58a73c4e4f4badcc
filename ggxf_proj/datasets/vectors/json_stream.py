"""A JSON object read member by member, so that its list of features need not fit in memory."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from ggxf_core.location import FileLocation, reading

_CHUNK = 2**20
_SPACE = re.compile(r"[ \t\r\n]*")
_LONGEST_TOKEN = 64
"""A number or an escape that a chunk cuts short shows within this many characters of its end."""


def members(path: Path, place: FileLocation) -> Iterator[tuple[str | None, Any, int]]:
    """Each member's name, value and length in characters.

    ``features`` comes as an empty list, and then each of its items without a name.
    """
    with reading(path), path.open(encoding="utf-8-sig") as stream:
        text = _Text(stream)
        try:
            for _ in text.items("{", "}"):
                name, _size = text.value()
                text.expect(":")
                if name == "features":
                    yield name, [], 0
                    for _ in text.items("[", "]"):
                        yield None, *text.value()
                else:
                    yield str(name), *text.value()
            if text.peek():
                raise place.unsupported("it is a sequence of JSON texts; `ogr2ogr` can join them")
        except UnicodeDecodeError:
            raise place.error(
                "it is not in UTF-8, as GeoJSON must be: save it again as UTF-8"
            ) from None
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise place.error(f"damaged JSON after character {text.position:,}: {cause}") from None


class _Text:
    def __init__(self, stream: TextIO):
        self._stream, self._buffer, self._at, self._passed = stream, "", 0, 0
        self._decode = json.JSONDecoder().raw_decode

    @property
    def position(self) -> int:
        return self._passed + self._at

    def peek(self) -> str:
        """The next character that is not a space. Empty at the end."""
        while True:
            space = _SPACE.match(self._buffer, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._buffer) or not self._read_more():
                return self._buffer[self._at : self._at + 1]

    def expect(self, character: str) -> None:
        if self.peek() != character:
            raise ValueError(f"Expecting '{character}'")
        self._at += 1

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item of an array or object, for the caller to read it."""
        self.expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._at += 1
                yield
        self.expect(closing)

    def value(self) -> tuple[Any, int]:
        self.peek()
        while True:
            near_end = len(self._buffer) - _LONGEST_TOKEN
            try:
                value, end = self._decode(self._buffer, self._at)
            except json.JSONDecodeError as error:
                may_be_cut = error.pos > near_end or error.msg.startswith("Unterminated")
                if may_be_cut and self._read_more():
                    continue
                raise
            if end <= near_end or not self._read_more():
                size, self._at = end - self._at, end
                return value, size

    def _read_more(self) -> bool:
        # Doubling keeps the time for one huge value linear.
        more = self._stream.read(max(_CHUNK, len(self._buffer) - self._at))
        if more:
            self._passed += self._at
            self._buffer, self._at = self._buffer[self._at :] + more, 0
        return bool(more)
