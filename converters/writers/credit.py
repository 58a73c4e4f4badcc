"""The producer's credit and licence, which every written file carries."""

from ggxf_core.model.dataset import Dataset


def licence(dataset: Dataset) -> str:
    return " ".join(filter(None, (dataset.text("license"), dataset.text("licenseURL"))))


def copyright_notice(dataset: Dataset) -> str:
    producer = dataset.text("partyName").rstrip(".")
    parts = (f"Derived from work by {producer}." if producer else "", licence(dataset))
    notice = " ".join(filter(None, parts))
    return notice or f"Derived from {dataset.title}, which states no licence."
