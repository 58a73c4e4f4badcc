"""Files with the published header, layout and size of GEOID2022, and invented values."""

import shutil
from functools import cache
from pathlib import Path

import netCDF4
import numpy as np

REGIONS = {
    "NA": (0, 170, 5401, 10801),
    "AS": (-22, 172, 1321, 1261),
    "GC": (5, 130, 1021, 2401),
}
"""South, west, rows and columns, one minute apart."""

_ITRF2020 = (
    'GEOGCRS["ITRF2020",DATUM["International Terrestrial Reference Frame 2020",'
    'ELLIPSOID["GRS 1980",6378137.0,298.2572221,LENGTHUNIT["metre",1]]],'
)
_DEGREE = 'ANGLEUNIT["degree",0.0174532925199433]'
HEADER = {
    "content": "producerDefinedContent",
    "producerDefinedContentCitation": "Invented values in the layout of NGS's file.",
    "interpolationCrsWkt": (
        f'{_ITRF2020}CS[ellipsoidal,2],AXIS["Geodetic latitude (Lat)",north],'
        f'AXIS["Geodetic longitude (Lon)",east],{_DEGREE}]'
    ),
    "sourceCrsWkt": (
        f'{_ITRF2020}CS[ellipsoidal,3],AXIS["Geodetic latitude (Lat)",north,{_DEGREE}],'
        f'AXIS["Geodetic longitude (Lon)",east,{_DEGREE}],'
        'AXIS["Ellipsoidal height (h)",up,LENGTHUNIT["metre",1]]]'
    ),
    "targetCrsWkt": (
        'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
        'CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
    ),
}
"""The label and CRSs of release beta_v0a: no identifiers, and a rounded flattening."""

_UNITS = {"metre": 1.0, "m/yr": 3.16887651727315e-08}
_STATIC = ("geoidHeight", "geoidHeightUncertainty", "geoidQuasigeoidSeparation")
_RATES = ("geoidVelocity", "geoidVelocityUncertainty")
_PERIOD = 1999


@cache
def _texture():
    """A periodic field with a power-law spectrum, whose second differences have an RMS of 1."""
    random = np.random.default_rng(2022)
    wavenumber = np.hypot(np.fft.fftfreq(_PERIOD)[:, None], np.fft.rfftfreq(_PERIOD))
    phases = np.exp(2j * np.pi * random.random(wavenumber.shape))
    field = np.fft.irfft2(phases * np.maximum(wavenumber, 1 / 200) ** -3.0, (_PERIOD, _PERIOD))
    return field / np.diff(field, 2).std()


def rough(rows, columns):
    """Metres. Second differences have an RMS of 2 mm on the plains and 40 mm in the mountains."""
    rows, columns = rows[:, None], columns[None, :]
    mountains = (np.sin(rows / 410) * np.sin(columns / 530)) ** 8
    texture = _texture()[rows % _PERIOD, columns % _PERIOD]
    swell = 35 * np.sin(rows / 1300) * np.cos(columns / 2100) - 10
    return swell + texture * (0.002 + 0.038 * mountains)


def _values(name, rows, columns):
    height = rough(rows, columns)
    return {
        "geoidHeight": height,
        "geoidHeightUncertainty": 0.02 + 0.01 * np.sin(height),
        "geoidQuasigeoidSeparation": 0.3 * np.sin(height) ** 2,
        "geoidVelocity": 0.002 * np.sin(rows / 40)[:, None] * np.cos(columns * np.pi / 120),
        "geoidVelocityUncertainty": 0.0001 + 0.00001 * np.sin(height),
    }[name]


def generate(work: Path, method: str, whole: bool, scale: float = 1) -> Path:
    """The whole model, or the geoid heights of North America with ``scale`` times the nodes."""
    path = work / f"geoid-{method}-{'whole' if whole else scale}.ggxf"
    if path.exists():
        return path
    if twin := next(work.glob(f"geoid-*-{'whole' if whole else scale}.ggxf"), None):
        return with_method(shutil.copyfile(twin, path.with_suffix(".part")), method).rename(path)
    with netCDF4.Dataset(path.with_suffix(".part"), "w") as root:
        _header(root, _STATIC + _RATES if whole else _STATIC[:1])
        names = _STATIC if whole else _STATIC[:1]
        static = _group(root, "SGEOID2022", method, names)
        for region in REGIONS if whole else ["NA"]:
            south, west, rows, columns = REGIONS[region]
            shape = [round((count - 1) * scale**0.5) + 1 for count in (rows, columns)]
            _grid(static, region, (south, west), (rows - 1) / (shape[0] - 1) / 60, shape, names)
        if whole:
            rates = _group(root, "DGEOID2022", method, _RATES)
            _grid(rates, "GL", (-90, 0), 0.25, (721, 1441), _RATES)
    return path.with_suffix(".part").rename(path)


def colorado(path: Path, method: str, lowered: float = 0, **header: str) -> Path:
    """The nodes around Colorado alone. ``header`` replaces attributes, to make another geoid."""
    with netCDF4.Dataset(path, "w") as root:
        _header(root, _STATIC[:1])
        root.setncatts(header)
        group = _group(root, "SGEOID2022", method, _STATIC[:1])
        _grid(group, "NA", (36, 250), 1 / 60, (361, 541), _STATIC[:1])
        # The rows and columns of the whole model's roughest mountains.
        heights = rough(np.arange(361) + 480, np.arange(541) + 600)
        group["NA"][_STATIC[0]][:] = heights - lowered
    return path


def with_method(path: Path, method: str) -> Path:
    """Change a file's interpolation method, which is far quicker than to make its values again."""
    with netCDF4.Dataset(path, "a") as root:
        for group in root.groups.values():
            group.interpolationMethod = method
    return path


def _header(root, names):
    attributes = {
        "Conventions": "GGXF-1.0, ACDD-1.3",
        **HEADER,
        "title": "An invented geoid",
        "parameters.count": len(names),
    }
    for number, name in enumerate(names):
        unit = "m/yr" if name in _RATES else "metre"
        entries = {"parameterName": name, "unitName": unit, "unitSiRatio": _UNITS[unit]}
        entries["sourceCrsAxis"] = 2
        if name.endswith("Uncertainty"):
            entries["uncertaintyMeasure"] = "1SE"
        attributes |= {f"parameters.{number}.{key}": value for key, value in entries.items()}
    root.setncatts(attributes)


def _group(root, name, method, names):
    group = root.createGroup(name)
    group.setncatts({"interpolationMethod": method, "gridParameters": list(names)})
    return group


def _grid(group, name, corner, spacing, shape, names):
    grid = group.createGroup(name)
    grid.affineCoeffs = [corner[0], spacing, 0.0, corner[1], 0.0, spacing]
    grid.createDimension("iNodeCount", shape[0])
    grid.createDimension("jNodeCount", shape[1])
    for parameter in names:
        variable = grid.createVariable(parameter, "f4", ("iNodeCount", "jNodeCount"))
        for start in range(0, shape[0], 100):
            rows = np.arange(start, min(start + 100, shape[0]))
            variable[start : start + 100] = _values(parameter, rows, np.arange(shape[1]))
