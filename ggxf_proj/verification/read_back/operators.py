"""A standalone TIFF, run through the operator that a user of PROJ would give it to."""

import json
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE, UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Group, walk
from ggxf_proj.bundle.resolved import ResolvedBundle
from ggxf_proj.verification.read_back.comparison import ROUNDING, Findings
from ggxf_proj.verification.read_back.labels import terms_of
from ggxf_proj.verification.report import Residual
from ggxf_proj.verification.runners import Proj
from proj_pipelines.grids.longitudes import aligned, bounds_of, fit_one_turn

_RADIUS = 6371000.0
"""The operators run on a sphere, where a displacement is easily taken back out of the result."""
_YEARS = 100.0
"""Over which a velocity is applied, so that the tolerance is a fine one for it."""
_EPOCH = 2000.0
_GRIDS, _POINTS, _PATCH = 50, 16, 100
"""The most grids that get points, the points in each, and the cells along their patch.

Every node is read back, so the points need only show that PROJ understands the labels.
"""
_DEGREES = "+step +proj=unitconvert +xy_in={} +xy_out={}"


class OperatorCheck:
    """Runs the files of one bundle. ``used`` collects the operators that were run."""

    def __init__(self, shift: Shift, proj: Proj, resolved: ResolvedBundle, tolerance: float):
        self._shift, self._proj, self._resolved = shift, proj, resolved
        self._tolerance = tolerance
        self._groups = {group.name: group for group in aligned(shift.dataset).groups}
        self._is_geographic = shift.dataset.interpolation.is_geographic
        self._is_in_metres = shift.metres[0] == 1
        self.used: set[str] = set()

    def compare(self, name: str, kind: str, group_name: str) -> Findings:
        """The displacements at points inside cells, against the evaluator's."""
        group, findings = self._groups[group_name], Findings()
        terms, position = terms_of(self._shift, group), _interior(group)
        for operator in self._operators(kind, group) if position.size else ():
            # ``gridshift`` has two methods, and the other operators are bilinear.
            is_curved = operator == "gridshift" and group.method == "biquadratic"
            method = "biquadratic" if is_curved else "bilinear"
            plain = replace(group, method=method, parameter_methods={})
            values, _ = Evaluator().group(plain, [term.parameter for term in terms], position)
            expected = np.zeros(position.shape)
            for term, row in zip(terms, values, strict=True):
                expected[term.axis] = row * term.scale
            defined = np.isfinite(expected).all(axis=0)
            if not defined.any():
                continue
            points, expected = position[:, defined], expected[:, defined]
            found = self._displacement(operator, name, kind, plain, points)
            metres = np.array(self._shift.metres)[:, None] * (_YEARS if kind == "VELOCITY" else 1)
            miss = np.nan_to_num(np.linalg.norm((found - expected) * metres, axis=0), nan=np.inf)
            # PROJ reads nodes as 32-bit floats, and some operators interpolate in them.
            allowed = self._tolerance + 2 * ROUNDING * float(np.abs(expected * metres).max())
            findings.failed += int((miss > allowed).sum())
            findings.count += miss.size
            if miss.max() > allowed:
                x, y, _ = points[:, miss.argmax()]
                place = f"{x:.9g} {y:.9g} in {name}"
                findings.show(Residual(operator, place, float(miss.max()), allowed))
            self.used.add(operator)
        return findings

    def _operators(self, kind: str, group: Group) -> list[str]:
        """Those that this release of PROJ has for the file, which may be none."""
        version, geometries = self._proj.version, Component(group).geometries
        if not kind or any(geometry.east_axis is None for geometry in geometries):
            return []
        if not self._is_geographic:
            return ["gridshift"] if kind == "HORIZONTAL_OFFSET" and version >= (9, 4) else []
        gridshift = ["gridshift"] if version >= (9, 2) else []
        if kind == "DEFORMATION_MODEL":
            return ["defmodel"] if fit_one_turn(geometries) else []
        if kind == "HORIZONTAL_OFFSET":
            return ["hgridshift", *gridshift]
        if kind == "GEOCENTRIC_TRANSLATION":
            return ["xyzgridshift"]
        if kind == "VELOCITY":
            return ["deformation"]
        if kind == "GEOGRAPHIC_3D_OFFSET" or group.method == "biquadratic":
            return gridshift
        # Older releases know neither ``hydroid_height`` nor ``ellipsoidal_height_offset``.
        is_old_band = self._shift.dataset.content in ("geoidModel", "verticalOffsets")
        return ["vgridshift"] if is_old_band or version >= (9, 5) else []

    def _displacement(
        self, operator: str, name: str, kind: str, group: Group, points: Floats
    ) -> Floats:
        """What the operator adds, in the units of the evaluator's sums."""
        step = f"+step +proj={operator} +grids={name} +R={_RADIUS}"
        if operator == "xyzgridshift":
            return self._moved(step, _RADIUS * _local_axes(points)[UP])
        if operator == "deformation":
            axes = _local_axes(points)
            moved = self._moved(f"{step} +dt={_YEARS}", _RADIUS * axes[UP])
            return np.asarray((axes * moved).sum(axis=1) / _YEARS)
        subtracts = kind == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
        if operator == "vgridshift" and not subtracts:
            step += " +multiplier=1"
        elif operator == "gridshift":
            step += f" +interpolation={group.method}" + (" +inv" if subtracts else "")
        elif operator == "defmodel":
            step = f"+step +proj=defmodel +model={self._master_file(name, group)} +R={_RADIUS}"
        if not self._is_geographic:
            return self._moved(step, points)
        start = np.array([(points[0] + 180) % 360 - 180, *points[1:]])
        steps = f"{_DEGREES.format('deg', 'rad')} {step} {_DEGREES.format('rad', 'deg')}"
        moved = self._moved(steps, start)
        moved[0] = (moved[0] + 180) % 360 - 180
        if self._is_in_metres:
            moved[:2] = np.radians(moved[:2]) * _RADIUS
            moved[0] *= np.cos(np.radians(points[1]))
        return moved

    def _moved(self, steps: str, start: Floats) -> Floats:
        run = self._proj.load(self._resolved, f"+proj=pipeline {steps}")
        return run(start, np.full(start.shape[1], _EPOCH), False) - start

    def _master_file(self, name: str, group: Group) -> str:
        """The least that ``defmodel`` needs to apply one TIFF once."""
        axes = {term.axis for term in terms_of(self._shift, group)}
        displacement = "3d" if UP in axes else "horizontal"
        box = list(bounds_of(Component(group).geometries))
        extent = {"type": "bbox", "parameters": {"bbox": box}}
        crs = f"+proj=longlat +R={_RADIUS} +type=crs"
        component = {
            "extent": extent,
            "displacement_type": "vertical" if axes == {UP} else displacement,
            "uncertainty_type": "none",
            "spatial_model": {
                "type": "GeoTIFF",
                "interpolation_method": "bilinear",
                "filename": (self._resolved.folder / name).as_posix(),
            },
            "time_function": {"type": "constant", "parameters": {}},
        }
        content = {
            "file_type": "deformation_model_master_file",
            "format_version": "1.0",
            **dict.fromkeys(("source_crs", "target_crs", "definition_crs"), crs),
            "extent": extent,
            "time_extent": {"first": "1900-01-01T00:00:00Z", "last": "2100-01-01T00:00:00Z"},
            "horizontal_offset_unit": "metre" if self._is_in_metres else "degree",
            "horizontal_offset_method": "addition",
            "vertical_offset_unit": "metre",
            "components": [component],
        }
        path = self._resolved.folder / f"{name}.alone.json"
        path.write_text(json.dumps(content), "ascii")
        return path.name


def _interior(group: Group) -> Floats:
    """Map positions clear of cells' edges, and of their middles, where biquadratic jumps."""
    random, grids = np.random.default_rng(0), list(walk(group.grids))
    points = []
    for grid in grids[:: len(grids) // _GRIDS + 1]:
        cells = np.array(grid.geometry.shape)[:, None] - 1
        patch, shape = np.minimum(cells, _PATCH), (2, _POINTS)
        index = (cells - patch) // 2 + random.integers(patch, size=shape)
        share = random.uniform(0.1, 0.4, shape) + random.choice([0, 0.5], shape)
        points.append(grid.geometry.position(index + share))
    position = np.hstack(points)
    if grids[0].geometry.is_geographic:
        # Within 100 km of a pole a shift may cross it, and cannot be read off the result.
        position = position[:, np.abs(position[1]) < 90 - 1e5 / METRES_PER_DEGREE]
    return np.vstack([position, np.zeros(position.shape[1])])


def _local_axes(position: Floats) -> Floats:
    """The geocentric directions of east, north and up on a sphere."""
    (sin_lon, sin_lat), (cos_lon, cos_lat) = (f(np.radians(position[:2])) for f in (np.sin, np.cos))
    return np.array(
        [
            [-sin_lon, cos_lon, np.zeros_like(sin_lon)],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )
