"""The header entries that both writers store: the file's own, brought up to date."""

from collections.abc import Mapping
from typing import Any

from ggxf_core.encodings.yaml.loader import InlineData
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.standard.conventions import VERSION


def root_entries(dataset: Dataset, filename: str, flags: Mapping[str, float]) -> dict[str, Any]:
    """``flags`` has a ``noDataFlag`` for each parameter that needs one."""
    entries: dict[str, Any] = {"ggxfVersion": VERSION} | plain(dataset.attributes)
    entries |= {"ggxfVersion": VERSION, "filename": filename}
    entries["parameters"] = [
        plain(item) | ({"noDataFlag": flags[name]} if name in flags else {})
        for item in dataset.parameter_entries
        if (name := item["parameterName"]) in dataset.parameters
    ]
    return entries


def group_entries(dataset: Dataset, group: Group) -> dict[str, Any]:
    entries = plain(group.attributes)
    if "gridParameters" in entries or group.grid_parameters != tuple(dataset.parameters):
        entries["gridParameters"] = list(group.grid_parameters)
    return dict(entries)


def plain(value: Any) -> Any:
    """A copy made of dictionaries, lists and single values, with nothing shared."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, InlineData):
        return value.values.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
