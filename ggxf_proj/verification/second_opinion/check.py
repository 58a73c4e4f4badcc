"""The result of a check. The command line loads this before it needs numpy or PROJ."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """How many places agreed, and the most metres by which one differed beyond its rounding."""

    places: int = 0
    largest: float = 0.0
    remark: str = ""

    def __add__(self, other: Check) -> Check:
        largest = max(self.largest, other.largest)
        return Check(self.places + other.places, largest, self.remark or other.remark)

    def __str__(self) -> str:
        if not self.places:
            return f"Not checked: {self.remark}." if self.remark else ""
        places = f"{self.places:,} {'place' if self.places == 1 else 'places'}"
        remark = f" ({self.remark})" if self.remark else ""
        return f"Checked a second way at {places}: within {self.largest * 1000:.3f} mm{remark}."
