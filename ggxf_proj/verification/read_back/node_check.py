"""The read-back of a whole bundle."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings import gdal
from ggxf_core.errors import InputError
from ggxf_core.evaluation.shift import Shift
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset, Group
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.verification.read_back.comparison import Expected, Findings
from ggxf_proj.verification.read_back.labels import terms_of
from ggxf_proj.verification.read_back.operators import OperatorCheck
from ggxf_proj.verification.read_back.standalone import StandaloneCheck
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid, stored_subgrids
from ggxf_proj.verification.read_back.working import WorkingCheck
from ggxf_proj.verification.report import Section
from ggxf_proj.verification.runners import RunError
from proj_pipelines.plan import Band, GridFile, Plan, Subgrid

_ROUNDING = 1e-13
"""Of the largest coordinate: what going to a pixel's corner and back can lose."""


class NodeCheck:
    """Reads every TIFF of a bundle. ``plan`` is the one that it was written from, if known."""

    def __init__(
        self,
        dataset: Dataset,
        bundle: Bundle,
        shift: Shift | None,
        plan: Plan | None,
        operators: OperatorCheck | None,
    ) -> None:
        self._dataset, self._bundle, self._shift = dataset, bundle, shift
        self._operators = operators
        self._planned = {file.name: file for file in plan.grids} if plan else {}
        self._nodes, self._points = Findings(), Findings()
        self._unjudged: list[str] = []
        self._has_values = False
        self.errors: list[InputError] = []
        """Why files could not be read."""

    def run(self) -> Section:
        manifest = self._bundle.manifest
        groups = {group.name: group for group in self._dataset.groups}
        held = {
            name: [record["group"], *record.get("appended", ())]
            for name, record in manifest.published.items()
        }
        for missing in groups.keys() - {group for names in held.values() for group in names}:
            self._nodes.mismatch(manifest.name, f"no TIFF for group {missing}")
        tiffs = [name for name in manifest.files if name.endswith(".tif")]
        for name in dict.fromkeys([*manifest.published, *tiffs, *self._planned]):
            try:
                if name not in manifest.published:
                    self._working(name)
                elif groups.keys() >= set(held[name]):
                    self._standalone(name, [groups[group] for group in held[name]])
                else:
                    cause = f"it is for a group that {self._dataset.path.name} does not have"
                    raise FileLocation(name).error(cause)
            except MismatchError as error:
                self._nodes.mismatch(name, error)
            except RunError as error:
                self._nodes.mismatch(name, f"PROJ's own operator refuses it ({error})")
            except InputError as error:
                self.errors.append(error)
        nodes, points = self._nodes, self._points
        residuals = nodes.residuals + points.residuals
        return Section(nodes.count, nodes.failed + points.failed, residuals, self._note())

    @property
    def is_empty(self) -> bool:
        """Whether every node was read, and the model proved to be nothing but holes."""
        return not (self._has_values or self.errors or self._nodes.failed)

    def _standalone(self, name: str, groups: list[Group]) -> None:
        checks = [StandaloneCheck(self._dataset, group, self._shift) for group in groups]
        self._read(name, checks)
        group, check = groups[0], checks[0]
        if self._shift:
            needed = {term.parameter for term in terms_of(self._shift, group)}
            self._has_values |= bool(needed) and needed <= check.valued
        else:
            self._has_values |= not check.valued.isdisjoint(group.grid_parameters or check.valued)
        if self._operators:
            self._points.add(self._operators.compare(name, check.tiff_type, group.name))

    def _working(self, name: str) -> None:
        if self._shift is None:
            raise MismatchError("a working grid without a pipeline")
        check = WorkingCheck(Path(name).stem.removeprefix(f"{self._bundle.name}_"), self._shift)
        count = self._nodes.count
        self._read(name, [check])
        if not check.has_formula and name not in self._planned:
            self._unjudged.append(name)
            self._nodes.count = count

    def _read(self, name: str, checks: Sequence[StandaloneCheck | WorkingCheck]) -> None:
        """A file has one check, unless it is plain and holds a group for each of two TYPEs."""
        whole: GridFile | None = self._planned.get(name)
        files = (whole, *whole.appended) if whole else (None,) * len(checks)
        path, counts, kinds = self._bundle.directory / name, [0] * len(checks), []
        with (
            gdal.session(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),  # PROJ reads no sidecar file.
            gdal.failures(FileLocation(name)),
            closing(stored_subgrids(path)) as subgrids,
        ):
            for subgrid in subgrids:
                if subgrid.tag("TYPE") not in kinds:
                    kinds.append(subgrid.tag("TYPE"))
                part = min(kinds.index(subgrid.tag("TYPE")), len(checks) - 1)
                check, file, count = checks[part], files[part], counts[part]
                if file:
                    check_layout(subgrid, file, count)
                if file and self._bundle.manifest.is_plain:
                    check_tags(subgrid, file)
                if isinstance(check, StandaloneCheck):
                    self._nodes.add(check.compare(subgrid))
                else:
                    planned = planned_values(subgrid, file, count) if file else None
                    self._nodes.add(check.compare(subgrid, planned))
                counts[part] += 1
        for check, file, count in zip(checks, files, counts, strict=False):
            if file and count < len(file.subgrids):
                raise MismatchError(f"subgrid {file.subgrids[count].name} is missing")
            check.finish()

    def _note(self) -> str:
        notes = []
        if self._operators and self._operators.used:
            operators = " and ".join(sorted(self._operators.used))
            notes.append(f"{self._points.count:,} points through {operators} alone")
        if self._unjudged:
            names = ", ".join(self._unjudged)
            notes.append(f"left to the probes, as another release laid them out: {names}")
        return "; ".join(notes)


# A TIFF against the plan that it was written from, by a route that avoids the writer.


def check_layout(stored: StoredSubgrid, file: GridFile, number: int) -> None:
    """The subgrid with that index must have the plan's name, parent, size and place."""
    if number >= len(file.subgrids):
        raise MismatchError(f"a subgrid {stored.name!r} too many")
    subgrid, raster = file.subgrids[number], stored.raster
    x, y, dx, dy, x_per_row, y_per_column = subgrid.affine
    rows, columns = np.array([[0, subgrid.height - 1, 0], [0, 0, subgrid.width - 1]])
    corners = np.array(
        [x + dx * columns + x_per_row * rows, y + y_per_column * columns + dy * rows]
    )
    if (stored.name, stored.tag("parent_grid_name")) != (subgrid.name, subgrid.parent or ""):
        raise MismatchError(f"subgrid {subgrid.name} is out of its order or its parent")
    if raster.shape != (subgrid.height, subgrid.width):
        raise MismatchError(f"subgrid {subgrid.name} has another size")
    if not np.abs(stored.corners - corners).max() <= _ROUNDING * np.abs(corners).max():
        raise MismatchError(f"subgrid {subgrid.name} is out of place")


def check_tags(stored: StoredSubgrid, file: GridFile) -> None:
    """A plain step takes its method from the tags, and its users take the CRSs from them."""
    for key in ("TYPE", "interpolation_method", "source_crs_epsg_code", "target_crs_epsg_code"):
        if (value := file.metadata.get(key)) and stored.tag(key) != value:
            raise MismatchError(f"{key} {stored.tag(key)!r}, not {value!r}")


def planned_values(stored: StoredSubgrid, file: GridFile, number: int) -> list[Expected]:
    """The bands of a working grid, whose labels must be the plan's too."""
    labels = list(zip(stored.raster.descriptions, stored.raster.units, strict=True))
    if labels != [(band.name, band.unit) for band in file.bands]:
        raise MismatchError(f"subgrid {stored.name} has other bands than the pipeline reads")
    return [Expected(partial(_values, file.subgrids[number], band)) for band in file.bands]


def _values(subgrid: Subgrid, band: Band, window: Window) -> Floats:
    if band.parameter is None:
        return np.zeros((1, 1))
    return np.asarray(
        subgrid.read(band.parameter, *window).astype(float) * band.scale - band.constant
    )
