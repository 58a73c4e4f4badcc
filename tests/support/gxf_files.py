"""GXF text, written without the code under test."""

import itertools

import numpy as np

GRID = np.arange(6) + 10.0 * np.arange(4)[:, None]


def base_90(number, digits):
    return "".join(chr(37 + int(number) // 90**place % 90) for place in reversed(range(digits)))


def gxf(stored, digits=0, repeats=False, **objects):
    objects = {"POINTS": stored.shape[1], "ROWS": len(stored)} | objects
    lines = []
    for row in stored:
        words = [f"{value:g}" for value in row]
        if digits:
            words = ["!" * digits if np.isnan(value) else base_90(value, digits) for value in row]
        if repeats:
            runs = itertools.groupby(words)
            words = [
                w for word, run in runs for w in ('"' * digits, base_90(len([*run]), digits), word)
            ]
        lines += [(" " * (not digits)).join(words[n : n + 4]) for n in range(0, len(words), 4)]
        lines += ["$ next row"] * bool(digits)
    header = "".join(f"#{key}\n{value}\n" for key, value in (objects | {"GTYPE": digits}).items())
    return f"A comment\n##MINE\n1,2\n{header}#GRID\n" + "\n".join(lines) + "\n"


PROJECTIONS = [
    (32631, "Transverse Mercator", "0,3,0.9996,500000,0"),
    (2053, "Transverse Mercator (South Oriented)", "0,29,1,0,0"),
    (2154, "Lambert Conic Conformal (2SP)", "46.5,3,49,44,\\\n700000,6600000"),
    (
        32022,
        "Lambert Conic Conformal (2SP)",
        "40.4333333333,41.7,39.6666666667,\\\n-82.5,609601.2192024,0",
    ),
    (24200, "Lambert Conic Conformal (1SP)", "18,-77,1,250000,150000"),
    (3002, "Mercator (1SP)", "0,110,0.997,3900000,900000"),
    (3388, "Mercator (2SP)", "42,51,0,0"),
    (27200, "New Zealand Map Grid", "-41,173,2510000,6023150"),
    (28992, "Oblique Stereographic", "52.1561605555556,5.38763888888889,0.9999079,155000,463000"),
    (5041, "Polar Stereographic", "90,0,0.994,2000000,2000000"),
    (
        3375,
        "Hotine Oblique Mercator",
        "4,102.25,323.025796466667,323.130102361111,0.99984,804671,0",
    ),
    (8441, "Laborde Oblique Mercator", "-18.9,46.4372291666667,18.9,0.9995,400000,800000"),
    (5070, "*Albers Equal Area", "29.5,45.5,23,-96,0,0"),
    ("ESRI:102005", "*Equidistant Conic", "33,45,39,-96,0,0"),
    (5880, "American Polyconic", "0,-54,5000000,10000000"),
]


def projection(crs, method, parameters):
    ellipsoid, name = crs.ellipsoid, crs.geodetic_crs.name
    datum = f'"{name}",{ellipsoid.semi_major_metre},{ellipsoid.inverse_flattening},0'
    unit = f"u,{crs.axis_info[0].unit_conversion_factor}"
    return gxf(
        GRID, UNIT_LENGTH=unit, MAP_PROJECTION=f'"{name} / x"\n{datum}\n"{method}",{parameters}'
    )
