"""Missing and packed values, in GGXF and in CF netCDF."""

import netCDF4
import numpy as np
import pytest

from converters.importers.formats.cf import read as read_cf
from converters.importers.source import Choices
from ggxf_core.encodings.netcdf.reader import read_netcdf
from ggxf_core.encodings.netcdf.writer import Storage, write_netcdf
from ggxf_core.errors import InputError
from ggxf_core.headers.build import build_dataset
from ggxf_core.validation import value_rules
from tests.support.models import wkt

HOLE = np.nan
i1, i2, f4 = np.int8, np.int16, np.float32
CENTI = {"scale_factor": 0.01}


def add_variable(node, name, dimensions, dtype, stored, attributes):
    """Two equal rows. A None is left unwritten."""
    attributes = dict(attributes)
    fill = attributes.pop("_FillValue", None)
    variable = node.createVariable(name, dtype, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    for column, number in enumerate(stored):
        if number is not None:
            variable[:, column] = number


def ggxf(folder, dtype, stored, attributes, flag=None, names=("geoidHeight",)):
    """Parameters after the first have no holes and no attributes."""
    with netCDF4.Dataset(folder / "model.ggxf", "w") as root:
        root.setncatts({"Conventions": "GGXF-1.0", "content": "geoidModel"})
        for role, code in (("interpolation", 4326), ("source", 4979), ("target", 3855)):
            root.setncattr(f"{role}CrsWkt", wkt(code))
        for number, name in enumerate(names):
            entry = {"parameterName": name, "unitName": "metre", "unitSiRatio": 1.0}
            entry |= {} if number else {"sourceCrsAxis": 2}
            entry |= {} if flag is None else {"noDataFlag": flag}
            root.setncatts({f"parameters.{number}.{key}": entry[key] for key in entry})
        grid = root.createGroup("main").createGroup("g")
        grid.affineCoeffs = [40.0, 1, 0, 10, 0, 1]
        axes = grid.createDimension("iNodeCount", 2), grid.createDimension("jNodeCount", 3)
        add_variable(grid, names[0], axes, dtype, stored, attributes)
        for name in names[1:]:
            add_variable(grid, name, axes, "f4", [1, 2, 3], {})
    return folder / "model.ggxf"


def cf(folder, dtype, stored, attributes, longitudes=("f8", [10, 11, 12], {})):
    with netCDF4.Dataset(folder / "grid.nc", "w") as root:
        for name, (kind, numbers, labels) in {
            "lat": ("f8", [40, 41], {}),
            "lon": longitudes,
        }.items():
            root.createDimension(name, len(numbers))
            variable = root.createVariable(name, kind, (name,))
            variable[:] = numbers
            variable.setncatts(labels)
        add_variable(root, "n", ("lat", "lon"), dtype, stored, attributes)
    return read_cf(folder / "grid.nc", Choices())


def opened(path):
    dataset = build_dataset(read_netcdf(path))
    grid = dataset.groups[0].grids[0]
    return dataset, grid.read("geoidHeight", grid.geometry.whole)[0]


CASES = [
    ("f4", [-999, 1, 201], {"valid_range": f4([-200, 200])}, [HOLE, 1, HOLE], False),
    ("f4", [-1, 0.1, 0.2], {"valid_min": 0, "valid_max": 0.1}, [HOLE, 0.1, HOLE], False),
    ("i2", [99, 100, 301], CENTI | {"valid_range": i2([100, 300])}, [HOLE, 1, HOLE], False),
    ("i2", [99, 100, 301], CENTI | {"valid_range": f4([1, 3])}, [HOLE, 1, HOLE], True),
    ("i2", [1, 2, 3], {"scale_factor": -1.0, "valid_min": -2.0}, [-1, -2, HOLE], True),
    *[(t, [None, 1, 2], {}, [HOLE, 1, 2], False) for t in "i2 u2 i4 u4 i8 u8 f4 f8".split()],
    ("i2", [None, 100, 7], CENTI | {"missing_value": i2(7)}, [HOLE, 1, HOLE], False),
    ("i2", [None, -32767, 1], {"_FillValue": 5}, [HOLE, -32767, 1], False),
    ("i2", [-32767, 1, 2], {"_FillValue": False}, [HOLE, 1, 2], False),
    ("i1", [-127, 1, 2], {}, [-127, 1, 2], True),
    ("i1", [-56, 1, -1], {"valid_range": i2([0, 250])}, [200, 1, HOLE], False),
    ("i2", [7, 8, 9], {"missing_value": i2([7, 9])}, [HOLE, 8, HOLE], False),
    ("f8", [-88.8888, 1, 2], {"missing_value": f4(-88.8888)}, [HOLE, 1, 2], False),
    ("f4", [-88.8888, 1, 2], {"missing_value": -88.8888}, [HOLE, 1, 2], False),
    ("i2", [-9900, 100, -99], CENTI | {"missing_value": -99.0}, [HOLE, 1, HOLE], True),
    ("i2", [0, 1, 2], {"missing_value": 1e20}, [0, 1, 2], True),
    ("i2", [0, 1, 2], {"missing_value": np.nan}, [0, 1, 2], False),
    ("f4", [-99, 1, 2], {"missing_value": "-99"}, [HOLE, 1, 2], False),
    ("i2", [1, 2, 3], {"scale_factor": "2", "add_offset": i2(5)}, [7, 9, 11], False),
    ("i2", [-32767, 1, 2], {"_Unsigned": "true"}, [32769, 1, 2], True),
    ("i2", [-1, -2, 2], {"_Unsigned": "true", "_FillValue": -1}, [HOLE, 65534, 2], False),
    ("i2", [-1, -2, 2], {"_Unsigned": "true", "missing_value": 65535}, [HOLE, 65534, 2], False),
    ("i1", [-1, -2, 2], {"_Unsigned": "true", "valid_max": i1(-2)}, [HOLE, 254, 2], False),
    ("u1", [254, 1, 2], {"_Unsigned": "false"}, [-2, 1, 2], False),
]  # fmt: skip


@pytest.mark.parametrize(("dtype", "stored", "attributes", "expected", "warns"), CASES)
def test_conventions(tmp_path, dtype, stored, attributes, expected, warns):
    dataset, values = opened(ggxf(tmp_path, dtype, stored, attributes))
    np.testing.assert_allclose(values, expected, rtol=1e-7)
    assert any("variable" in text for text in dataset.warnings) == warns
    write_netcdf(dataset, tmp_path / "copy.ggxf", Storage())
    np.testing.assert_array_equal(opened(tmp_path / "copy.ggxf")[1], values)
    source = cf(tmp_path, dtype, stored, attributes)
    imported = source.groups[0].subgrids[0].read(0, slice(0, 2), slice(0, 3))
    np.testing.assert_array_equal(imported[0], values)
    assert bool(source.warnings) == warns


@pytest.mark.parametrize(
    ("stored", "expected", "warns"),
    [
        ([-999000, 1000, 2000], [HOLE, 1, 2], False),
        ([-999, 1000, 2000], [HOLE, 1, 2], True),
        ([-999, 0, 999], [-0.999, 0, 0.999], False),
        ([-1000, -999, 2000], [-1, -0.999, 2], False),
    ],
)
def test_no_data_flag_of_packed_values(tmp_path, stored, expected, warns):
    dataset, values = opened(ggxf(tmp_path, "i4", stored, {"scale_factor": f4(0.001)}, -999.0))
    np.testing.assert_allclose(values, expected, rtol=1e-7)
    assert any("noDataFlag" in text for text in dataset.warnings) == warns


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"scale_factor": [1.0, 2.0]}, "2 number"),
        ({"scale_factor": 0.0}, "not zero"),
        ({"missing_value": "none"}, "not numbers"),
        ({"valid_range": i2([5, 1])}, "ends before"),
        (CENTI | {"valid_max": "5"}, "packed or unpacked"),
        ({"_Unsigned": "perhaps"}, "true or false"),
        ({"units": "mm"}, "the header gives"),
    ],
)
def test_refusals(tmp_path, attributes, cause):
    with pytest.raises(InputError, match=cause):
        opened(ggxf(tmp_path, "i2", [1, 2, 3], attributes))


def test_storage_attributes_in_a_header_are_not_written(tmp_path):
    dataset, _ = opened(ggxf(tmp_path, "f4", [1, 2, 3], {"units": "m"}))
    labels = dataset.groups[0].grids[0].attributes["variableAttributes"]["geoidHeight"]
    labels |= {"scale_factor": 10.0, "valid_max": 2.0, "units": "mm"}
    write_netcdf(dataset, tmp_path / "copy.ggxf", Storage())
    assert list(opened(tmp_path / "copy.ggxf")[1]) == [1, 2, 3]


def test_only_a_variable_with_holes_must_mark_them(tmp_path):
    names = "geoidHeight", "geoidHeightUncertainty"
    document = read_netcdf(ggxf(tmp_path, "f4", [-9, 1, 2], {"missing_value": f4(-9)}, None, names))
    assert value_rules.check(document, build_dataset(document)) == ([], True)


def test_coordinates_are_unpacked(tmp_path):
    stored = i2([-32000, -31999, -31998])  # 33536 and on.
    longitudes = "i2", stored, {"_Unsigned": "true", "scale_factor": f4(0.01)}
    affine = cf(tmp_path, "f4", [1, 2, 3], {}, longitudes).groups[0].subgrids[0].affine
    assert affine == type(affine)(335.36, 40, 0.01, 1)


def test_a_missing_coordinate_is_refused(tmp_path):
    with pytest.raises(InputError, match="coordinates are missing"):
        cf(tmp_path, "f4", [1, 2], {}, ("i2", [10, -32767], {}))


def test_each_member_of_a_set_has_its_own_flag(tmp_path):
    names = "geoidHeight", "geoidHeightUncertainty"
    path = ggxf(tmp_path, "f4", [1, 2, 3], {}, -9.0, names)
    with netCDF4.Dataset(path, "a") as root:
        root.setncatts({f"parameters.{n}.parameterSet": "both" for n in (0, 1)})
        root.setncattr("parameters.1.noDataFlag", -8.0)
        root["main"].createDimension("bothCount", 2)
        axes = "iNodeCount", "jNodeCount", "bothCount"
        add_variable(root["main/g"], "both", axes, "i2", [-900, -800, None], CENTI)
    dataset, values = opened(path)
    grid = dataset.groups[0].grids[0]
    np.testing.assert_array_equal(values, [HOLE, -8, HOLE])
    np.testing.assert_array_equal(grid.read(names[1], grid.geometry.whole)[0], [-9, HOLE, HOLE])
