"""The GGXF YAML encoding (6.2), written with its values inline or in ggxf-csv files."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import yaml

from ggxf_core import limits
from ggxf_core.encodings.written_headers import group_entries, plain, root_entries
from ggxf_core.encodings.yaml.loader import scalar
from ggxf_core.headers.header import Printed
from ggxf_core.model.dataset import Dataset, Grid, walk
from ggxf_core.model.statistics import GridStatistics
from ggxf_core.quoting import quoted

_PER_LINE = 8
"""Values to a line of inline data, so that it can be read in an editor."""


class _Dumper(yaml.SafeDumper):
    """Writes what reads the same as YAML 1.1 and as YAML 1.2."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    style = "|" if "\n" in text else None if isinstance(scalar(text), str) else '"'
    style = '"' if re.search("[\x85\u2028\u2029]", text) else style
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def _printed(dumper: _Dumper, number: Printed) -> yaml.Node:
    """A check point's trailing zeros say how closely it can be met."""
    text = f"{number:.{max(number.decimals, 1)}f}"
    if float(text) != number or not 1e-4 < (abs(number) or 1) < 1e15:
        return dumper.represent_float(float(number))
    return dumper.represent_scalar("tag:yaml.org,2002:float", text)


def _list(dumper: _Dumper, items: list[Any]) -> yaml.Node:
    is_flat = not any(isinstance(item, dict | list) for item in items)
    return dumper.represent_sequence("tag:yaml.org,2002:seq", items, is_flat)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(Printed, _printed)
_Dumper.add_representer(list, _list)


def write_yaml(dataset: Dataset, path: Path, as_csv: bool, progress: Callable[[int], None]) -> None:
    """The ggxf-csv files go beside ``path``, named after it."""
    for grid in dataset.grids:
        if grid.geometry.size > limits.TEXT_GRID_NODES:
            raise dataset.place.at("grid", grid.name).unsupported(
                f"it has more nodes than the limit of {limits.TEXT_GRID_NODES:,} in a text grid"
                ": write a .ggxf file, or take a part with --bbox"
            )
    flags = {}
    for name, parameter in dataset.parameters.items():
        holding = (group for group in dataset.groups if name in group.grid_parameters)
        span = GridStatistics.of((grid for group in holding for grid in walk(group.grids)), [name])
        if span.has_holes or parameter.no_data is not None:
            flags[name] = span.flag(parameter.no_data)
        if as_csv and not re.fullmatch(r"\w[\w.-]*", name):
            raise dataset.place.unsupported(f"{quoted(name)} cannot head a column of ggxf-csv")
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        writer = _Writer(stream, path if as_csv else None, flags, progress)
        writer.block(root_entries(dataset, path.name, flags), "")
        stream.write("ggxfGroups:\n")
        for group in dataset.groups:
            writer.block({"ggxfGroupName": group.name, **group_entries(dataset, group)}, "- ")
            writer.grids("grids", group.grids, group.grid_parameters, "  ")


@dataclass
class _Writer:
    stream: TextIO
    beside: Path | None
    flags: Mapping[str, float]
    progress: Callable[[int], None]
    numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def block(self, entries: Mapping[str, Any], lead: str) -> None:
        """``lead`` begins the first line, and the others are indented as far."""
        text = yaml.dump(entries, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
        lines = text.split("\n")[:-1]
        if lines[-1] == "...":  # This marks the end of a document, but ours goes on.
            lines.pop()
        indented = (" " * len(lead) + line if line else "" for line in lines[1:])
        self.stream.write("\n".join([lead + lines[0], *indented, ""]))

    def grids(self, key: str, grids: Sequence[Grid], names: Sequence[str], indent: str) -> None:
        self.stream.write(f"{indent}{key}:\n")
        for grid in grids:
            self.block({"gridName": grid.name, **plain(grid.attributes)}, f"{indent}- ")
            if self.beside:
                self.csv(self.beside, grid, names, f"{indent}  ")
            else:
                self.inline(grid, names, f"{indent}  ")
            if grid.children:
                self.grids("childGrids", grid.children, names, f"{indent}  ")

    def inline(self, grid: Grid, names: Sequence[str], indent: str) -> None:
        width = max(_PER_LINE // len(names), 1) * len(names) if names else 1
        self.stream.write(f"{indent}data: [\n")
        for row in self.rows(grid, names):
            lines = (", ".join(row[start : start + width]) for start in range(0, len(row), width))
            self.stream.writelines(f"{indent}  {line},\n" for line in lines)
        self.stream.write(f"{indent}  ]\n")

    def csv(self, beside: Path, grid: Grid, names: Sequence[str], indent: str) -> None:
        path, width = beside.with_name(f"{beside.stem}_{next(self.numbers)}.csv"), len(names)
        source = {"dataSourceType": "ggxf-csv", "gridFilename": path.name, "separator": "comma"}
        self.block({"dataSource": source}, indent)
        with path.open("w", encoding="utf-8", newline="\n") as stream:
            stream.write(",".join(names) + "\n")
            for row in self.rows(grid, names):
                nodes = (row[start : start + width] for start in range(0, len(row), width))
                stream.writelines(",".join(node) + "\n" for node in nodes)

    def rows(self, grid: Grid, names: Sequence[str]) -> Iterator[list[str]]:
        """The values along each first index, with the digits that restore them exactly."""
        for window in grid.geometry.blocks(200_000) if names else ():
            columns = (
                np.nan_to_num(grid.read(name, window).astype(float), nan=self.flags.get(name, 0))
                for name in names
            )
            block = np.stack(list(columns), axis=-1)
            for row in block.reshape(len(block), -1):
                texts = map(repr, row.tolist())
                # YAML 1.1 takes a number without a point for text.
                yield [text if "." in text else text.replace("e", ".0e") for text in texts]
            self.progress(block.size)
