"""Time and memory at ten times the groups and grids, the YAML, and the CSV."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks.geoid2022 import rough
from benchmarks.measure import SHARED, Figure, cli

_EXAMPLE = Path(__file__).parents[1] / "examples" / "vale-geoid.yaml"
_NEW_ZEALAND = SHARED / "ogc" / "new-zealand"


def _saved(path: Path, content: dict) -> Path:
    text = yaml.dump(content, Dumper=yaml.CSafeDumper, default_flow_style=None, sort_keys=False)
    path.write_text(text)
    return path


def _groups(work: Path, scale: int) -> list[object]:
    """New Zealand's 32 groups and 141 grids, repeated. The copies add up to the real motion."""
    content = yaml.safe_load((_NEW_ZEALAND / "nzgd2000-20180701.yaml").read_text())
    content.pop("checkPoints", None)
    for function in (f for group in content["ggxfGroups"] for f in group["timeFunctions"]):
        function["scaleFactor"] = function.get("scaleFactor", 1) / scale
    content["ggxfGroups"] = [
        group | {"ggxfGroupName": f"copy{copy}-{group['ggxfGroupName']}"}
        for copy in range(scale)
        for group in content["ggxfGroups"]
    ]
    return [_saved(work / "groups.yaml", content), "--grid-dir", _NEW_ZEALAND / "nzdm"]


def _text(work: Path, scale: int, inline: bool) -> list[object]:
    """At scale 1, as many values as the largest published YAML file or CSV file has."""
    content = yaml.safe_load(_EXAMPLE.read_text())
    del content["checkPoints"]
    shape = (361 * scale, 602 if inline else 409)
    values = rough(*map(np.arange, shape)).round(4).ravel()
    grid = {"gridName": "g", "affineCoeffs": [30, 0.005, 0, -40, 0, 0.005]}
    grid |= {"iNodeCount": shape[0], "jNodeCount": shape[1]}
    if inline:
        grid["data"] = values.tolist()
    else:
        grid["dataSource"] = {"dataSourceType": "ggxf-csv", "gridFilename": "grid.csv"}
        nodes = np.indices(shape).reshape(2, -1).T * 0.005 + [30, -40]
        header = "nodeLatitude,nodeLongitude,geoidHeight"
        np.savetxt(work / "grid.csv", np.c_[nodes, values], "%.6f", ",", header=header, comments="")
    content["ggxfGroups"][0]["grids"] = [grid]
    return [_saved(work / "text.yaml", content)]


def tenfold_inputs(work: Path) -> Iterator[Figure]:
    makers: dict[str, Callable[[int], list[object]]] = {
        "inline YAML": lambda scale: _text(work, scale, inline=True),
        "ggxf-csv": lambda scale: _text(work, scale, inline=False),
    }
    if _NEW_ZEALAND.is_dir():
        makers["New Zealand's groups and grids"] = lambda scale: _groups(work, scale)
    for label, make in makers.items():
        small, large = (cli("convert", *make(scale), "-o", work / "grown") for scale in (1, 10))
        basis = f"{large.seconds:.1f} s and {small.seconds:.1f} s"
        yield Figure(f"Ten times {label}, time", large.seconds / small.seconds, basis, 10)
        basis = f"{large.megabytes:.0f} MB and {small.megabytes:.0f} MB"
        yield Figure(f"Ten times {label}, memory", large.megabytes / small.megabytes, basis, 10)
