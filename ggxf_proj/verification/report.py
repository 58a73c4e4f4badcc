"""The result of a verification. Lengths are metres here, and millimetres when printed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from ggxf_core.arrays import Floats
from ggxf_core.errors import GgxfError
from ggxf_core.quoting import as_warning, printable
from proj_pipelines.plan import Approximation

PRESENT = (1980, 2050)
"""The epochs at which models are used. A pipeline may be made, and probed, for far more."""
_MATERIAL = 0.1
"""The share of the tolerance by which a far epoch must be worse for the text to quote it."""


@dataclass(frozen=True)
class Residual:
    """One comparison. ``miss`` is infinite if only one side has a result."""

    what: str
    place: str
    miss: float
    allowed: float
    unit: str = "m"
    """The unit of ``miss`` and ``allowed``: metres, unless a parameter is no length."""
    difference: float | None = None
    """Computed minus given, for a user's own point: ``miss`` with its sign."""

    @property
    def passed(self) -> bool:
        return self.miss <= self.allowed

    def amount(self, value: float) -> str:
        if math.isinf(value):
            return "no finite match"
        return f"{value * 1000:.4f} mm" if self.unit == "m" else f"{value:.3g} {self.unit}"

    @property
    def amounts(self) -> str:
        return f"{self.amount(self.miss)} (allowed {self.amount(self.allowed)})"

    def __str__(self) -> str:
        return printable(f"{self.amounts}, {self.what} at {self.place}")

    def to_dict(self) -> dict[str, Any]:
        scale, unit = (1000, "mm") if self.unit == "m" else (1, self.unit)
        miss = self.miss * scale if math.isfinite(self.miss) else None
        amounts = {"miss": miss, "allowed": self.allowed * scale, "unit": unit}
        if self.difference is not None:
            amounts["difference"] = None if miss is None else self.difference * scale
        return {"what": self.what, "place": self.place, **amounts, "passed": self.passed}


@dataclass(frozen=True)
class Difference:
    """Metres between PROJ and the evaluator at a probe: infinite unless both have a result."""

    miss: float
    place: str

    def __str__(self) -> str:
        size = f"{self.miss * 1000:.4f} mm" if math.isfinite(self.miss) else "no finite match"
        return printable(f"{size} at {self.place}")

    def to_dict(self) -> dict[str, Any]:
        miss = self.miss * 1000 if math.isfinite(self.miss) else None
        return {"miss": miss, "unit": "mm", "place": self.place}


@dataclass(frozen=True)
class Acceptance:
    """The probes that one rule accepted, although PROJ and the evaluator differ there.

    Attributes
    ----------
    name, bound : str
        The rule, and what it requires of PROJ's result.
    limit : float
        The most metres by which a finite result was allowed to miss that. Zero if none was finite.
    count, unmatched : int
        The probes accepted, and those of them that lack two results to compare.
    worst : Difference
        The largest difference that was accepted.
    worst_at_present : Difference or None
        The largest at present-day epochs, if ``worst`` is at another.
    positions : numpy.ndarray
        Rows of map x and map y.
    """

    name: str
    bound: str
    limit: float
    count: int
    unmatched: int
    worst: Difference
    worst_at_present: Difference | None
    positions: Floats = field(repr=False, compare=False)

    @property
    def requirement(self) -> str:
        return f"{self.bound}, to {self.limit * 1000:.4f} mm" if self.limit else self.bound

    @property
    def tally(self) -> str:
        unmatched = f" ({self.unmatched:,} with no finite match)" if self.unmatched else ""
        return f"{self.count:,}{unmatched}"

    @property
    def extremes(self) -> list[str]:
        if self.worst_at_present is None:
            return [f"worst: {self.worst}"]
        return [f"worst at present: {self.worst_at_present}", f"worst at any epoch: {self.worst}"]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "bound": self.bound,
            "bound_mm": self.limit * 1000,
            "count": self.count,
            "unmatched": self.unmatched,
            "worst_at_present": self.worst_at_present and self.worst_at_present.to_dict(),
            "worst": self.worst.to_dict(),
        }


@dataclass(frozen=True)
class Departure:
    """How a plain bundle's step compares with the standard in one zone and one direction.

    Attributes
    ----------
    zone : str
        "interior", "edges", "seams", "holes" or "check points".
    direction : str
        "forward" or "inverse".
    probes, count : int
        The places tried, and those of them that are beyond the tolerance.
    lost, invented : int
        Those of ``count`` at which only the standard has a result, and at which only PROJ has.
    worst : Difference or None
        The largest departure, if there is any.
    worst_at_present : Difference or None
        The largest at present-day epochs, if ``worst`` is at another.
    is_remote : bool
        Whether ``worst`` is at a far epoch, and the present has no departure like it.
    """

    zone: str
    direction: str
    probes: int
    count: int
    lost: int = 0
    invented: int = 0
    worst: Difference | None = None
    worst_at_present: Difference | None = None
    is_remote: bool = False

    @property
    def name(self) -> str:
        return f"{self.direction}, {self.zone}"

    @property
    def tally(self) -> str:
        kinds = {"without a result": self.lost, "with a result where none is due": self.invented}
        detail = ", ".join(f"{count:,} {what}" for what, count in kinds.items() if count)
        text = f"{self.count:,} of {self.probes:,}"
        return f"{text} ({detail})" if detail else text

    @property
    def extremes(self) -> list[str]:
        if self.worst_at_present is None:
            return [f"worst: {self.worst}"] if self.worst else []
        return [f"worst at present: {self.worst_at_present}", f"worst at any epoch: {self.worst}"]

    def to_dict(self) -> dict[str, Any]:
        counts = {key: value for key, value in vars(self).items() if not key.startswith("worst")}
        return counts | {
            "worst_at_present": self.worst_at_present and self.worst_at_present.to_dict(),
            "worst": self.worst and self.worst.to_dict(),
        }


@dataclass(frozen=True)
class Section:
    """One kind of check: how many places, how many failed, and the residuals worth showing."""

    count: int = 0
    failed: int = 0
    residuals: list[Residual] = field(default_factory=list)
    note: str = ""
    undefined: int = 0
    """How many of ``count`` have no result on either side, and so no difference."""
    accepted: int = 0
    """How many of ``count`` a rule accepted. Their differences are in ``rules``."""
    rules: list[Acceptance] = field(default_factory=list)
    worst_at_present: Residual | None = None
    """The worst at present-day epochs, for a model that depends on time."""

    @property
    def worst(self) -> Residual | None:
        return max(
            self.residuals, key=lambda r: (not r.passed, r.unit == "m", r.miss), default=None
        )

    @property
    def summary(self) -> str:
        counts = f"{self.count:,} checked, {self.failed:,} failed" if self.count else ""
        return "; ".join(filter(None, (counts, self.note)))

    @property
    def extremes(self) -> list[str]:
        """The worst residual, in words. A far epoch is quoted if it fails or is much worse."""
        worst, present = self.worst, self.worst_at_present
        if worst is None:
            return []
        if present is None or present is worst or not worst.passed:
            return [f"worst: {worst}"]
        lines = [f"worst at present: {present}"]
        if _is_much_worse(worst, present):
            lines.append(f"worst at any epoch: {worst}")
        return lines

    @property
    def notable(self) -> list[Residual]:
        """The residuals, without those at far epochs that pass and are not much worse."""
        present = self.worst_at_present
        if present is None:
            return self.residuals
        # Present-day residuals come first, one of each kind, so a kind's second is at a far epoch.
        kinds = [item.what for item in self.residuals]
        return [
            item
            for number, item in enumerate(self.residuals)
            if item.what not in kinds[:number] or not item.passed or _is_much_worse(item, present)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "failed": self.failed,
            "worst_at_present": self.worst_at_present and self.worst_at_present.to_dict(),
            "worst": self.worst and self.worst.to_dict(),
            "residuals": [residual.to_dict() for residual in self.residuals],
            "note": self.note,
            "undefined": self.undefined,
            "accepted": self.accepted,
            "rules": [rule.to_dict() for rule in self.rules],
        }


@dataclass(frozen=True)
class PointResults(Section):
    """The user's own check points, with every residual."""

    file: str = ""
    unused_columns: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The rows that lie outside the model, or expect nothing."""

    @property
    def statistics(self) -> dict[str, dict[str, Any]]:
        """For each thing compared: the count, mean and RMS of its finite residuals, as printed."""
        found = {}
        for what, unit in {item.what: item.unit for item in self.residuals}.items():
            every = (item.to_dict()["difference"] for item in self.residuals if item.what == what)
            sizes = [size for size in every if size is not None]
            found[what] = {
                "unit": "mm" if unit == "m" else unit,
                "count": len(sizes),
                "mean": fmean(sizes) if sizes else None,
                "rms": math.sqrt(fmean(size**2 for size in sizes)) if sizes else None,
            }
        return found

    @property
    def table(self) -> list[list[str]]:
        """Two rows of headings, a row for each point, the means and the RMS."""

        def shown(size: float | None, unit: str) -> str:
            if size is None:
                return "no result"
            return f"{size:z.4f}" if unit == "mm" else f"{size:z.3g}"

        columns = self.statistics
        points: dict[str, dict[str, str]] = {}
        for item in self.residuals:
            plain = item.to_dict()
            text = shown(plain["difference"], plain["unit"])
            points.setdefault(item.place, {})[item.what] = text if item.passed else f"FAILED {text}"
        for label, key in (("Mean", "mean"), ("RMS", "rms")):
            points[label] = {what: shown(of[key], of["unit"]) for what, of in columns.items()}
        names = [(*what.split(" ", 1), of["unit"]) for what, of in columns.items()]
        return [
            ["Computed minus given", *(name for name, *_ in names)],
            ["", *(f"{how} ({unit})" for _, how, unit in names)],
            *([label, *(row.get(what, "") for what in columns)] for label, row in points.items()),
        ]

    @property
    def remarks(self) -> list[str]:
        lists = {
            "columns not used": self.unused_columns,
            "not compared, being outside the model or without a value": self.left_out,
        }
        return [f"{what}: {', '.join(items)}" for what, items in lists.items() if items]

    @property
    def lines(self) -> list[str]:
        rows = [[printable(cell) for cell in row] for row in self.table]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        aligned = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in rows)
        return [*("  ".join(row).rstrip() for row in aligned), *map(printable, self.remarks)]

    def to_dict(self) -> dict[str, Any]:
        more = {"file": self.file, "unused_columns": self.unused_columns, "left_out": self.left_out}
        return super().to_dict() | more | {"statistics": self.statistics}


@dataclass(frozen=True)
class Report:
    """The result of a verification. Lengths are in metres, but in millimetres when printed.

    Attributes
    ----------
    file, title, source_sha256 : str
        The GGXF file, its title and its checksum.
    proj : str
        The PROJ that was run.
    tolerance : float
        The difference that was allowed, in metres.
    check_points, probes, nodes : Section
        PROJ against the producer's own values; PROJ against the standard's formulas at generated
        points; and the written grids against the file's nodes. Each has a ``count``, the number
        ``failed`` and its ``worst`` residual.
    faults : list of str
        Files that are missing or changed, and PROJ's refusals.
    warnings : list of str
        What you should know, although it is no failure.
    approximations : list of Approximation
        Each approximation in the conversion, with its ``bound`` in metres.
    pipeline : str or None
        The pipeline that was run.
    residual_map : numpy.ndarray or None
        Rows of x, y and the difference in metres, for drawing the probes.
    map_is_geographic : bool
        Whether that x and y are longitude and latitude.
    departures : list of Departure
        Where a bundle made with ``plain=True`` differs from the standard.
    points : Section or None
        The results for ``points=``. It also has ``statistics``, with each mean and RMS in the unit
        that is printed, and lists the ``unused_columns`` and the rows ``left_out``.

    Examples
    --------
    >>> import ggxf_proj
    >>> report = ggxf_proj.verify("examples/vale-geoid.yaml")
    >>> print(report.passed, report.worst < 0.0001)
    True True
    >>> list(report.sections)
    ['Check points', 'Probes', 'Grid nodes']
    >>> report.departure, report.interpolation_cost, report.caveat
    (0.0, 0, '')
    >>> report.to_dict()["tolerance_mm"]
    0.1
    """

    file: str
    title: str
    source_sha256: str
    proj: str
    tolerance: float
    check_points: Section
    """Against the producer's own values."""
    probes: Section
    """Against ggxf-proj's evaluator."""
    nodes: Section
    """The GeoTIFFs, against the GGXF file's node values."""
    faults: list[str]
    """Files that are missing or changed, and PROJ's refusals."""
    warnings: list[str]
    approximations: list[Approximation]
    pipeline: str | None = None
    residual_map: Floats | None = field(default=None, repr=False, compare=False)
    """Rows of map x, map y and miss, for the defined probes that no rule accepted."""
    map_is_geographic: bool = True
    departures: list[Departure] = field(default_factory=list)
    """For a plain bundle, each zone and direction. A departure is no failure."""
    points: PointResults | None = None

    @property
    def sections(self) -> dict[str, Section]:
        """The kinds of check, by the headings under which they are printed."""
        own = {"Check points": self.check_points, "Probes": self.probes, "Grid nodes": self.nodes}
        return own | ({"Your points": self.points} if self.points else {})

    @property
    def passed(self) -> bool:
        """Whether no check failed and no fault was found."""
        return not self.faults and not any(section.failed for section in self.sections.values())

    @property
    def worst(self) -> float:
        """The largest miss in metres, at any check point or probe that no rule accepted."""
        residuals = [*self.check_points.residuals, *self.probes.residuals]
        residuals += self.points.residuals if self.points else []
        return max([self.departure, *(item.miss for item in residuals if item.unit == "m")])

    @property
    def departure(self) -> float:
        """The most metres between a plain step's result and the standard's, where it departs."""
        return _largest(item.worst for item in self.departures)

    @property
    def interpolation_cost(self) -> float:
        """Metres by which a method chosen with ``--interpolation`` departs from the producer's."""
        return sum(item.bound for item in self.approximations if item.kind == "interpolation")

    @property
    def caveat(self) -> str:
        """What a verdict must say of another interpolation, of departures and of unused points."""
        parts = []
        if self.interpolation_cost:
            cost = f"{self.interpolation_cost * 1000:.2f} mm"
            parts.append(f"--interpolation costs up to {cost} against the producer's method")
        if found := [item for item in self.departures if item.count]:
            parts.append(f"--plain departs from the standard {_extent_of(found)}")
        if self.points and self.points.left_out:
            parts.append(f"{len(self.points.left_out):,} of your points could not be compared")
        return "; ".join(parts)

    def to_dict(self) -> dict[str, Any]:
        """Give the report as the command's ``--json`` prints it.

        Returns
        -------
        dict
            Plain values, with lengths in millimetres.
        """
        return {
            "file": self.file,
            "passed": self.passed,
            "proj": self.proj,
            "tolerance_mm": self.tolerance * 1000,
            "worst_mm": self.worst * 1000 if math.isfinite(self.worst) else None,
            "interpolation_cost_mm": self.interpolation_cost * 1000,
            "departure_mm": self.departure * 1000,
            "departures": [item.to_dict() for item in self.departures],
            "check_points": self.check_points.to_dict(),
            "probes": self.probes.to_dict(),
            "nodes": self.nodes.to_dict(),
            **({"points": self.points.to_dict()} if self.points else {}),
            "faults": self.faults,
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        verdict = "PASSED" if self.passed else "FAILED"
        lines = [f"{verdict}: {self.file} in {self.proj}, tolerance {self.tolerance * 1000:g} mm"]
        if self.caveat:
            lines[0] += f"; {self.caveat}"
        if self.departures and not any(item.count for item in self.departures):
            lines[0] += "; --plain departs from the standard at no probe"
        for name, section in self.sections.items():
            if section.summary:
                lines.append(f"  {name}: {section.summary}")
            failures = [r for r in section.residuals if not r.passed and r is not section.worst]
            lines += [f"    {line}" for line in section.extremes]
            lines += [f"    failed: {residual}" for residual in failures[:5]]
            for rule in section.rules:
                lines.append(f"    accepted, {rule.name}: {rule.tally}; bound: {rule.requirement}")
                lines += [f"      {line}" for line in rule.extremes]
        if self.points:
            lines += [f"    {line}" for line in self.points.lines]
        if self.departures:
            lines.append("  Departures of the plain step, beyond the tolerance:")
        for item in self.departures:
            lines += [f"    {item.name}: {item.tally}", *(f"      {x}" for x in item.extremes)]
        lines += [f"  Fault: {printable(fault)}" for fault in self.faults]
        lines += [f"  {as_warning(warning)}" for warning in self.warnings]
        return "\n".join([printable(lines[0]), *lines[1:]])


def _is_much_worse(far: Residual, present: Residual) -> bool:
    return far.miss - present.miss > _MATERIAL * far.allowed


def _largest(differences: Iterable[Difference | None]) -> float:
    return max((item.miss for item in differences if item and item.miss < math.inf), default=0.0)


def _extent_of(departures: list[Departure]) -> str:
    """How much and where, for the verdict's line."""
    amounts = []
    if largest := _largest(item.worst for item in departures):
        near = (item for item in departures if not item.is_remote)
        present = _largest(item.worst_at_present or item.worst for item in near)
        amounts.append(f"by up to {largest * 1000:.2f} mm")
        if present < largest:
            size = f"{present * 1000:.2f} mm" if present else "within the tolerance"
            amounts[0] += f" at far epochs ({size} at present)"
    if lost := sum(item.lost for item in departures):
        amounts.append(f"with no result at {lost:,} probes")
    if invented := sum(item.invented for item in departures):
        amounts.append(f"with a result where none is due at {invented:,} probes")
    zones: dict[str, list[str]] = {}
    for item in departures:
        zones.setdefault(item.direction, []).append(item.zone)
    where = "; ".join(f"{direction}: {', '.join(names)}" for direction, names in zones.items())
    return f"{', '.join(amounts)} ({where})"


class VerificationError(GgxfError):
    """A new bundle failed its verification, and was not kept.

    Parameters
    ----------
    report : Report
        Where it failed, and by how much. It is kept as the attribute ``report``.

    Examples
    --------
    >>> import ggxf_proj
    >>> try:
    ...     report = ggxf_proj.convert("examples/vale-geoid.yaml", "out").report
    ... except ggxf_proj.VerificationError as error:
    ...     report = error.report
    >>> report.probes.failed
    0
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return f"{self.report}\nNothing was written."
