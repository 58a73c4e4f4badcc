"""``validate``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

from ggxf_core.errors import GgxfError, InputError, UnsupportedError
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.quoting import printable
from ggxf_core.validation import validate_document
from ggxf_proj.inputs.opening import load_ggxf
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import DEFAULT_TOLERANCE, AnyPath, FileOptions, check_known
from ggxf_proj.verification.check_points import check_points
from ggxf_proj.verification.departures import by_the_standard
from ggxf_proj.verification.probes import STATIC_EPOCH
from ggxf_proj.verification.reference import Reference

_STRUCTURAL = ("req/core/header", "req/netcdf/attributes")
"""Faults that stop the reader, in a file that is plainly GGXF."""


@dataclass(frozen=True)
class Validation:
    """What ``validate`` found in a file. Print it for the command's report.

    Attributes
    ----------
    file : str
        The file that was checked.
    findings : list of Finding
        The errors and warnings. Each has a ``requirement`` of Annex A of GGXF, a ``place`` and a
        ``message``.

    Examples
    --------
    >>> import ggxf_proj
    >>> validation = ggxf_proj.validate("examples/vale-geoid.yaml")
    >>> validation.passed, validation.errors, validation.warnings
    (True, [], [])
    >>> list(validation.to_dict())
    ['file', 'passed', 'errors', 'warnings']
    """

    file: str
    findings: list[Finding]

    @property
    def errors(self) -> list[Finding]:
        """The findings that break the standard."""
        return [finding for finding in self.findings if finding.is_error]

    @property
    def warnings(self) -> list[Finding]:
        """The findings that deserve a look, but do not fail the file."""
        return [finding for finding in self.findings if not finding.is_error]

    @property
    def passed(self) -> bool:
        """Whether the file has no errors. It may have warnings."""
        return not self.errors

    def to_dict(self) -> dict[str, Any]:
        """Give the findings as the command's ``--json`` prints them.

        Returns
        -------
        dict
            The ``file``, whether it ``passed``, and its ``errors`` and ``warnings``.
        """

        def listed(findings: list[Finding]) -> list[dict[str, str]]:
            return [
                {"requirement": item.requirement, "place": str(item.place), "message": item.message}
                for item in findings
            ]

        found = {"errors": listed(self.errors), "warnings": listed(self.warnings)}
        return {"file": self.file, "passed": self.passed, **found}

    def __str__(self) -> str:
        counts = f"{len(self.errors)} error(s), {len(self.warnings)} warning(s)"
        lines = [printable(f"{'PASSED' if self.passed else 'FAILED'}: {self.file}: {counts}")]
        for heading, findings in (("Errors:", self.errors), ("Warnings:", self.warnings)):
            if findings:
                lines.append(heading)
            for item in findings:
                text = str(item).removeprefix(f"{printable(self.file)}: ")
                lines.append(f"  {item.requirement}: {text}")
        return "\n".join(lines)


@shared_texts
def validate(
    path: AnyPath, *, content: str | None = None, **options: Unpack[FileOptions]
) -> Validation:
    """Check a file against the requirements in Annex A of GGXF, and against its check points.

    Parameters
    ----------
    {path content grid_dir allow_outside}

    Returns
    -------
    Validation
        Every error and warning.

    Raises
    ------
    InputError
        Only if the file is no GGXF at all.
    OptionError
        If ``content`` is unknown, contradicts a standard content, or does not fit the file.

    Examples
    --------
    >>> import ggxf_proj
    >>> ggxf_proj.validate("examples/vale-geoid.yaml").passed
    True
    """
    check_known(options, FileOptions)
    try:
        document = load_ggxf(path, options)
    except InputError as error:
        if error.requirement not in _STRUCTURAL:
            raise
        return Validation(str(path), [error.finding])
    return Validation(str(document.path), findings_in(document, content))


def findings_in(document: Document, content: str | None = None) -> list[Finding]:
    """Those of the standard's rules and of the check points. The document is closed."""
    try:
        dataset, findings = validate_document(document, content)
        if dataset is not None:
            findings += check_point_findings(dataset)
    finally:
        document.close()
    return list(dict.fromkeys(findings))


def reference_for(dataset: Dataset) -> Reference | None:
    """The file's own operation, if it has one. Velocities move points to a fixed epoch."""
    if not dataset.has_operation or dataset.dimensions == 3:
        return None
    goal = STATIC_EPOCH if dataset.moves_to_epoch else None
    return Reference(build_operation(dataset, target_epoch=goal), None, DEFAULT_TOLERANCE)


def check_point_findings(dataset: Dataset) -> Iterator[Finding]:
    """The check points against the evaluator, and anything that keeps the operation from use."""
    try:
        reference = reference_for(dataset)
        run = by_the_standard(reference) if reference else None
        section = check_points(dataset, reference, run, DEFAULT_TOLERANCE, 0)
    except InputError as error:
        yield error.finding
    except GgxfError as error:
        cause = str(error).removeprefix(printable(f"{dataset.path}: "))
        kind = "it cannot be converted" if isinstance(error, UnsupportedError) else "to convert it"
        yield Finding("req/core/conventions", dataset.place, f"{kind}: {cause}", is_error=False)
    else:
        failed = {item.place: item for item in reversed(section.residuals) if not item.passed}
        for item in reversed(failed.values()):
            place = FileLocation(dataset.path).at(item.place)
            message = f"it fails, {item.what}: {item.amounts}"
            yield Finding("req/core/conventions", place, message, is_error=False)
