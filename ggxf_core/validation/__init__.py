"""Conformance to Annex A of GGXF, and warnings of what makes coordinates wrong."""

from dataclasses import replace

from ggxf_core.headers.build import salvage_dataset
from ggxf_core.location import Finding
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document
from ggxf_core.validation import (
    encoding_rules,
    grid_rules,
    header_rules,
    value_rules,
    warning_rules,
)


def validate_document(
    document: Document, content: str | None = None
) -> tuple[Dataset | None, list[Finding]]:
    """Every finding, and the dataset if all of it has meaning and can be read."""
    salvaged, findings, is_whole = salvage_dataset(document, content)
    findings += header_rules.check(document)
    findings += encoding_rules.check(document, salvaged)
    if salvaged is not None:
        findings += grid_rules.check(salvaged)
        faults, is_readable = value_rules.check(document, salvaged)
        findings += faults
        is_whole &= is_readable
        if is_whole:
            findings += warning_rules.check(salvaged)
    distinct = dict.fromkeys(replace(finding, affects_results=False) for finding in findings)
    return salvaged if is_whole else None, list(distinct)
