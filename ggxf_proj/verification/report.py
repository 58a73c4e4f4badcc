"""The result of a verification. Lengths are metres here, and millimetres when printed."""

import math
from dataclasses import dataclass, field
from typing import Any

from ggxf_core.arrays import Floats
from ggxf_core.errors import GgxfError
from ggxf_core.quoting import printable
from proj_pipelines.plan import Approximation


@dataclass(frozen=True)
class Residual:
    """One comparison. ``miss`` is infinite if only one side has a result."""

    what: str
    place: str
    miss: float
    allowed: float
    unit: str = "m"
    """The unit of ``miss`` and ``allowed``: metres, unless a parameter is no length."""

    @property
    def passed(self) -> bool:
        return self.miss <= self.allowed

    def amount(self, value: float) -> str:
        if math.isinf(value):
            return "no finite match"
        return f"{value * 1000:.4f} mm" if self.unit == "m" else f"{value:.3g} {self.unit}"

    def __str__(self) -> str:
        amounts = f"{self.amount(self.miss)} (allowed {self.amount(self.allowed)})"
        return printable(f"{amounts}, {self.what} at {self.place}")

    def to_dict(self) -> dict[str, Any]:
        scale, unit = (1000, "mm") if self.unit == "m" else (1, self.unit)
        miss = self.miss * scale if math.isfinite(self.miss) else None
        amounts = {"miss": miss, "allowed": self.allowed * scale, "unit": unit}
        return {"what": self.what, "place": self.place, **amounts, "passed": self.passed}


@dataclass(frozen=True)
class Section:
    """One kind of check: how many places, how many failed, and the residuals worth showing."""

    count: int = 0
    failed: int = 0
    residuals: list[Residual] = field(default_factory=list)
    note: str = ""

    @property
    def worst(self) -> Residual | None:
        return max(
            self.residuals, key=lambda r: (not r.passed, r.unit == "m", r.miss), default=None
        )

    @property
    def summary(self) -> str:
        counts = f"{self.count:,} checked, {self.failed:,} failed" if self.count else ""
        return "; ".join(filter(None, (counts, self.note)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "failed": self.failed,
            "worst": self.worst and self.worst.to_dict(),
            "residuals": [residual.to_dict() for residual in self.residuals],
            "note": self.note,
        }


@dataclass(frozen=True)
class Report:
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
    """The GeoTIFFs that the pipeline does not read, against the GGXF file's node values."""
    faults: list[str]
    """Files that are missing or changed, and PROJ's refusals."""
    warnings: list[str]
    approximations: list[Approximation]
    pipeline: str | None = None
    residual_map: Floats | None = field(default=None, repr=False, compare=False)
    """Rows of map x, map y and miss, for the probes at which the model is defined."""
    map_is_geographic: bool = True

    @property
    def sections(self) -> dict[str, Section]:
        return {"Check points": self.check_points, "Probes": self.probes, "Grid nodes": self.nodes}

    @property
    def passed(self) -> bool:
        return not self.faults and not any(section.failed for section in self.sections.values())

    @property
    def worst(self) -> float:
        """The largest miss in metres, at any check point or probe."""
        residuals = (*self.check_points.residuals, *self.probes.residuals)
        return max((residual.miss for residual in residuals if residual.unit == "m"), default=0.0)

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "passed": self.passed,
            "proj": self.proj,
            "tolerance_mm": self.tolerance * 1000,
            "worst_mm": self.worst * 1000 if math.isfinite(self.worst) else None,
            "check_points": self.check_points.to_dict(),
            "probes": self.probes.to_dict(),
            "nodes": self.nodes.to_dict(),
            "faults": self.faults,
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        verdict = "PASSED" if self.passed else "FAILED"
        lines = [f"{verdict}: {self.file} in {self.proj}, tolerance {self.tolerance * 1000:g} mm"]
        for name, section in self.sections.items():
            if section.summary:
                lines.append(f"  {name}: {section.summary}")
            failures = [r for r in section.residuals if not r.passed and r is not section.worst]
            lines += [f"    worst: {section.worst}"] if section.worst else []
            lines += [f"    failed: {residual}" for residual in failures[:5]]
        lines += [f"  Fault: {printable(fault)}" for fault in self.faults]
        lines += [f"  Warning: {printable(warning)}" for warning in self.warnings]
        return "\n".join([printable(lines[0]), *lines[1:]])


class VerificationError(GgxfError):
    """A new bundle failed its verification, and was not kept. ``report`` says where."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return f"{self.report}\nNothing was written."
