"""Typed access to header entries, with the dialects of published files settled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ggxf_core import limits
from ggxf_core.location import FileLocation, Finding
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import decimal_year, parse_when
from ggxf_core.standard.keywords import SPELLINGS, folded

_OLD_WORDS = {
    "velocitymodel": "velocityGrid",
    "deflectionsofthevertical": "deviationsOfTheVertical",
    "displacementverticaluncertainty": "displacementUpUncertainty",
    "velocity": "linear",
    "acceleration": "quadratic",
}


class Printed(float):
    """A number that remembers how many decimals it was printed with."""

    decimals: int

    @classmethod
    def of(cls, value: float, decimals: int) -> Printed:
        number = cls(round(float(value), decimals))
        number.decimals = decimals
        return number


def decimals_of(number: float) -> int:
    """The decimals that a number was printed with, or the fewest that it needs."""
    if isinstance(number, Printed):
        return number.decimals
    return next((n for n in range(15) if round(number, n) == number), 15)


def spelled(word: str, vocabulary: Iterable[str]) -> str:
    """The word of the vocabulary that this is a variant of, or else the word itself.

    >>> spelled("velocityModel", ["velocityGrid"]), spelled(" Bilinear", ["bilinear"])
    ('velocityGrid', 'bilinear')
    """
    lower = word.strip().lower()
    lower = _OLD_WORDS.get(lower, lower).lower()
    return next((known for known in vocabulary if known.lower() == lower), word)


def keyword(key: object) -> str:
    """The keyword that this is a spelling of, or else the key itself."""
    return SPELLINGS.get(folded(key), str(key))


@dataclass(frozen=True)
class Header:
    """The entries of one header block. Settling a dialect rewrites ``entries``."""

    entries: dict[str, Any]
    place: FileLocation
    findings: list[Finding]

    @classmethod
    def of(cls, raw: object, place: FileLocation, findings: list[Finding]) -> Header:
        if not isinstance(raw, Mapping):
            raise place.error(f"expected keys and values, found {quoted(raw)}", "req/core/header")
        header = cls({}, place, findings)
        for key, value in raw.items():
            word = keyword(key)
            if word in raw or word in header.entries:
                word = str(key)  # Both spellings are kept, to be compared.
            if word != key:
                header.note(f"{quoted(key)} is read as '{word}'", is_error=False)
            header.entries[word] = value
        return header

    def note(
        self,
        message: str,
        requirement: str = "req/core/conventions",
        is_error: bool = True,
        affects_results: bool = False,
    ) -> None:
        self.findings.append(Finding(requirement, self.place, message, is_error, affects_results))

    def at(self, place: FileLocation) -> Header:
        return Header(self.entries, place, self.findings)

    def has(self, key: str) -> bool:
        return self.entries.get(key) not in (None, "")

    def require(self, key: str, requirement: str) -> Any:
        if not self.has(key):
            raise self.place.error(f"{key} is missing", requirement)
        return self.entries[key]

    def text(self, key: str, requirement: str = "req/core/conventions") -> str:
        value = self.require(key, requirement)
        if not isinstance(value, str | int | float):
            raise self.place.error(f"{key} must be text, not {quoted(value)}", requirement)
        return str(value).strip()

    def word(self, key: str, vocabulary: Iterable[str], requirement: str) -> str:
        """A text entry in the vocabulary's spelling, if it has one there."""
        given = self.text(key, requirement)
        self.entries[key] = word = spelled(given, vocabulary)
        if word != given:
            self.note(f"{key} {quoted(given)} is read as '{word}'", requirement, is_error=False)
        return word

    def number(self, key: str, requirement: str = "req/core/conventions") -> float:
        return self._finite(key, self.require(key, requirement), requirement)

    def optional_text(self, key: str) -> str | None:
        return self.text(key) if self.has(key) else None

    def optional_number(self, key: str) -> float | None:
        return self.number(key) if self.has(key) else None

    def integer(self, key: str, requirement: str) -> int:
        number = self.number(key, requirement)
        if number != int(number):
            raise self.place.error(f"{key} must be a whole number, not {number}", requirement)
        return int(number)

    def items(self, key: str) -> list[Any]:
        """A list entry. One item may stand without the list."""
        if not self.has(key):
            return []
        value = self.entries[key]
        self.entries[key] = items = list(value) if isinstance(value, list | tuple) else [value]
        return items

    def numbers(self, key: str, requirement: str = "req/core/conventions") -> tuple[float, ...]:
        self.require(key, requirement)
        return tuple(self._finite(key, item, requirement) for item in self.items(key))

    def block(self, key: str) -> Header:
        """A nested block, which is empty if it is absent."""
        block = Header.of(self.entries.get(key) or {}, self.place.at(key), self.findings)
        if key in self.entries:
            self.entries[key] = block.entries
        return block

    def blocks(self, key: str, label: str) -> list[Header]:
        blocks = [
            Header.of(item, self.place.at(f"{label} {number}"), self.findings)
            for number, item in enumerate(self.items(key), start=1)
        ]
        if blocks:
            self.entries[key] = [block.entries for block in blocks]
        return blocks

    def epoch(self, *keys: str) -> float | None:
        """The decimal year given under any one of the keys, as a number or as a date."""
        epochs = []
        for key in filter(self.has, keys):
            try:
                when = parse_when(self.text(key))
            except ValueError as error:
                raise self.place.error(f"{key} {error}") from None
            epochs.append(decimal_year(when) if isinstance(when, datetime) else when)
        if epochs and max(epochs) - min(epochs) > 0.01:
            raise self.place.error(f"{' and '.join(keys)} contradict each other")
        return epochs[0] if epochs else None

    def _finite(self, key: str, value: Any, requirement: str) -> float:
        try:
            number = value if isinstance(value, Printed) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not math.isfinite(number):
            raise self.place.error(f"{key} must be a number, not {quoted(value)}", requirement)
        if abs(number) >= limits.MAGNITUDE and key != "noDataFlag":
            raise self.place.error(f"{key} is past the limit of {limits.MAGNITUDE:g}", requirement)
        return number
