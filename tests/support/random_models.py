"""Models drawn over every content type, CRS, layout and time function."""

from random import Random

import numpy as np
from hypothesis import strategies as st
from models import grid, group, model, parameter, reordered
from pyproj import CRS, Transformer

LENGTHS = [("metre", 1.0), ("millimetre", 0.001), ("foot", 0.3048), ("US survey foot", 1200 / 3937)]
ANGLES = [("arc-second", np.pi / 648000), ("degree", np.pi / 180), ("grad", np.pi / 200)]
RATES = [("m/yr", 1 / 31556925.445), ("mm/yr", 1e-3 / 31556925.445), ("m/s", 1.0)]

# Each datum has a geographic CRS, projected ones, a geocentric one, and a place.
DATUMS = [
    (4269, (26918, 2263), None, (-74.0, 40.7)),
    (4807, (27572,), None, (2.9, 47.0)),
    (4148, (2053,), 4940, (29.2, -26.0)),
    (4818, (2065,), None, (15.0, 50.0)),
    (4167, (2193,), 4958, (179.6, -38.0)),
    (4326, (3857,), 4978, (-0.2, 0.1)),
]
CONTENTS = {
    "geoidModel": ["geoidHeight"],
    "hydroidModel": ["hydroidHeight"],
    "verticalOffsets": ["heightOffset"],
    "geographic2dOffsets": ["latitudeOffset", "longitudeOffset"],
    "geographic3dOffsets": ["longitudeOffset", "latitudeOffset", "ellipsoidalHeightOffset"],
    "Cartesian2dOffsets": ["eastingOffset", "southingOffset"],
    "Cartesian3dOffsets": ["westingOffset", "northingOffset", "heightOffset"],
    "geocentricTranslations": ["geocentricXOffset", "geocentricYOffset", "geocentricZOffset"],
    "velocityGrid": ["velocityEast", "velocityNorth", "velocityUp"],
    "deformationModel": ["displacementEast", "displacementNorth", "displacementUp"],
}
METHODS = ("bilinear", "bilinear", "biquadratic", "bicubic")
HEIGHTS = (5703, 6360, 5715, 8228)
KINDS = "linear quadratic step ramp exponential logBaseE logBase10 hyperbolicTangent cyclic".split()


def one(draw, *choices):
    return draw.choice(choices)


def time_function(draw, random):
    kind, event = one(draw, *KINDS), round(random.uniform(2005, 2015), one(draw, 1, 7))
    function = {"functionType": kind, "scaleFactor": one(draw, 1.0, -0.7)}
    if kind in ("linear", "quadratic", "cyclic") or one(draw, False, True):
        function["functionReferenceEpoch"] = event + 1.5
    if kind in ("linear", "quadratic"):
        function["scaleFactor"] *= 0.01
    elif kind == "cyclic":
        function["frequency"] = 0.5
    elif kind == "ramp":
        return function | {"startEpoch": event, "endEpoch": event + one(draw, 0, 0.1, 3)}
    else:
        function |= {"eventEpoch": event} | ({"timeConstant": 0.8} if kind != "step" else {})
    if one(draw, False, True):
        function["startEpoch"] = event + one(draw, -2, 0.5)
    if one(draw, False, True):
        function["endEpoch"] = event + 4
    return function


def models(methods=METHODS):
    """Independent draws: Hypothesis's own mutations would mostly repeat one model."""
    return st.randoms(use_true_random=True).map(lambda draw: drawn_model(draw, methods))


def hard_model(number):
    """The model of a seed that is known to be hard when drawn from just these methods."""
    return drawn_model(Random(number), ("bilinear", "bilinear", "biquadratic"))


def drawn_model(draw, methods=METHODS):
    """A model, and the options to convert it with. A seed's model depends on ``methods``."""
    random = np.random.default_rng(draw.randrange(10_000))
    content = one(draw, *CONTENTS)
    names, options = list(CONTENTS[content]), {"always_xy": one(draw, False, True)}
    needs_geocentric = content == "geocentricTranslations"
    geographic, projected, geocentric, place = one(
        draw, *(d for d in DATUMS if d[2] or not needs_geocentric)
    )
    projected, vertical = one(draw, *projected), len(names) == 1
    source = target = one(draw, geographic, reordered(geographic))
    interpolation = one(draw, geographic, reordered(geographic), projected)
    if content.startswith("Cartesian"):
        source, target = projected, one(draw, projected, 25832)
    elif needs_geocentric:
        source, target = one(draw, (geocentric, 4936), (4936, geocentric))
    elif content == "verticalOffsets":
        source, target, names = (
            one(draw, *HEIGHTS),
            one(draw, *HEIGHTS),
            [one(draw, "heightOffset", "depthOffset")],
        )
    elif vertical:
        source, target = CRS.from_user_input(source).to_3d(), one(draw, *HEIGHTS)
    elif content.startswith("geographic"):
        source, target = one(draw, (source, 4258), (4258, source))
    else:
        source = target = one(draw, source, projected, *[geocentric] * bool(geocentric))
        if content == "velocityGrid" and source == geocentric and one(draw, False, True):
            names = ["velocityX", "velocityY", "velocityZ"]
    in_degrees = (
        content == "deformationModel"
        and CRS.from_user_input(source).is_geographic
        and one(draw, False, True)
    )
    angle, length = (
        one(draw, *ANGLES),
        one(draw, *(RATES if content == "velocityGrid" else LENGTHS)),
    )
    parameters, sizes = [], []
    for name in names:
        angular = name.startswith(("lat", "lon")) or (in_degrees and name != "displacementUp")
        unit, ratio = angle if angular else length
        parameters.append(parameter(name, unit, ratio, noDataFlag=-9.9e33))
        sizes.append(
            ratio * (6.4e6 if angular else 31556925.445 * 30 if content == "velocityGrid" else 1)
        )
    timed = content == "deformationModel"
    steady = not timed and content != "velocityGrid"
    constant = one(draw, 0, 200, 5e4 if content.startswith("geographic") else 5e6) if steady else 0
    crs = CRS.from_user_input(interpolation)
    is_global = (
        crs.is_geographic
        and not content.startswith("Cartesian")
        and source != projected
        and one(draw, False, False, True)
    )
    layout = Layout(draw, random, crs, place, is_global)
    groups = []
    for number in range(one(draw, 1, 1, 2, 3)):
        held = range(len(names))
        if number and len(names) == 3 and names[0][-1] != "X" and not needs_geocentric:
            held = one(draw, held, (0, 1), (2,))
        offset = 0 if number else constant
        scales = [(offset / sizes[n], one(draw, 0.02, 1.0) / sizes[n]) for n in held]
        extra = {"gridParameters": [names[n] for n in held]}
        if timed:
            extra["timeFunctions"] = [time_function(draw, random) for _ in range(one(draw, 1, 2))]
        grids = layout.roots(scales, is_patch=number > 0, stays_inside=constant > 200)
        method = one(draw, *methods)
        groups.append(group(*grids, name=f"group{number}", method=method, **extra))
    if timed:
        options |= one(draw, {}, {}, {"epoch": 2012.3}, {"target_epoch": 2011.0})
        options["time_range"] = (1995, 2030)
    elif not steady:
        options |= one(draw, {}, {"epoch": 1999.0}) | {
            "target_epoch": 2020.0,
            "time_range": (1950, 2050),
        }
    return model(content, parameters, groups, source, target, interpolation), options


class Layout:
    """Grids placed in local units, one of which is about 30 km, east and north of a place."""

    def __init__(self, draw, random, crs, place, is_global):
        self.draw, self.random, self.count, self.is_global = draw, random, 0, is_global
        factor = crs.axis_info[0].unit_conversion_factor
        if crs.is_geographic:
            degree = np.pi / 180 / factor
            meridian = np.degrees(
                crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor
            )
            self.unit, self.degree = 0.25 * degree, degree
            self.origin = (
                np.array([place[0] - meridian + one(draw, 0, 360 * (place[0] < 0)), place[1]])
                * degree
            )
            self.order = slice(None, None, -1 if crs.axis_info[0].direction == "north" else 1)
        else:
            self.unit, self.order = 30_000 / factor, slice(None)
            self.origin = np.round(Transformer.from_crs(4326, crs).transform(place[1], place[0]))

    def roots(self, scales, is_patch, stays_inside):
        draw = self.draw
        turn = one(draw, 0, 0, 0, 0.4)
        if is_patch:
            corner = (0.5, 0.5) if stays_inside else one(draw, (0.5, 0.5), (0, 0), (3, 1), (-3, 0))
            return [self.grid(corner, (2, 1.5), scales, 0 if stays_inside else turn, depth=1)]
        if self.is_global:
            return [self.globe(scales)]
        grids = [
            self.grid(
                (0, 0),
                (4, 3),
                scales,
                0 if stays_inside else turn,
                depth=one(draw, 0, 1, 3),
                gridPriority=2,
            )
        ]
        if one(draw, False, True):
            corner, priority = one(draw, (4, 0), (2, 1), (6, 0)), one(draw, 1, 3)
            grids.append(
                self.grid(
                    corner, (3, 3), scales, one(draw, turn, 0, -0.7), 0, gridPriority=priority
                )
            )
        return grids

    def globe(self, scales):
        closed, west = one(self.draw, False, True), one(self.draw, -180, 0)
        columns = one(self.draw, 2, 4, 12)
        start, steps = (
            np.array([west, -90.0]) * self.degree,
            np.diag([360 / columns, 45]) * self.degree,
        )
        values = [self.values((columns + closed, 5), *scale) for scale in scales]
        for array in values:
            array[-1] = array[0] if closed else array[-1]
        children = [self.grid((0, 0), (4, 3), scales, 0, 0)] if one(self.draw, False, True) else []
        return self.finish(start, steps, values, children, {})

    def grid(self, corner, size, scales, turn, depth, **attributes):
        draw = self.draw
        shape = one(draw, (2, 2), (3, 4), (5, 3), (9, 7))
        rotation = np.array([[np.cos(turn), -np.sin(turn) * 0.8], [np.sin(turn), np.cos(turn)]])
        steps = rotation @ np.diag(np.divide(size, np.subtract(shape, 1))) * self.unit
        values = [self.values(shape, *scale) for scale in scales]
        if shape == (9, 7) and one(draw, False, True):
            values[-1][one(draw, (4, 3), (0, 0), (8, 2))] = -9.9e33
        children = []
        for number in range(one(draw, 1, 2) if depth else 0):
            inner = np.add(
                corner, rotation @ np.multiply(size, one(draw, 0.0, 0.25) + number * 0.125)
            )
            children.append(
                self.grid(
                    inner,
                    np.divide(size, 2),
                    scales,
                    turn,
                    depth - 1 - number * (depth > 1),
                    gridPriority=number,
                )
            )
        return self.finish(
            self.origin + np.multiply(corner, self.unit), steps, values, children, attributes
        )

    def values(self, shape, constant, amplitude):
        return constant + amplitude * self.random.uniform(-1, 1, shape)

    def finish(self, start, steps, values, children, attributes):
        """The grid in one of its eight orientations."""
        for axis in (0, 1):
            if one(self.draw, False, True):
                start = start + steps[:, axis] * (values[0].shape[axis] - 1)
                steps = steps * np.where(np.arange(2) == axis, -1, 1)
                values = [np.flip(array, axis) for array in values]
        if one(self.draw, False, True):
            steps, values = steps[:, ::-1], [array.T for array in values]
        self.count += 1
        affine = np.column_stack([start, steps])[self.order].ravel()
        return grid(affine, values[0].shape, values, f"grid{self.count}", children, **attributes)
