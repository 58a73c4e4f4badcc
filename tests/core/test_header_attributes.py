"""What a header says is used, refused or warned of, wherever it stands and however it is spelt."""

import shutil
import warnings

import numpy as np
import pytest
from models import box, deformation, geoid, group, model, offsets, parameter, plane, wkt
from pyproj import CRS
from running import assert_transforms, need, tool

import ggxf_proj
from ggxf_proj import InputError, UnsupportedError

US_FOOT = 1200 / 3937
LINEAR = {"functionType": "linear", "functionReferenceEpoch": 2000.0}
both_encodings = pytest.mark.parametrize("name", ["model.yaml", "model.ggxf"])


def flat(*values, **more):
    return box(40, 10, 42, 13, lambda lat, lon: list(values), **more)


def with_entry(level, key, value):
    """A deformation model with one more entry in a header."""
    content = deformation(group(flat(1, 2, 3), timeFunctions=[dict(LINEAR)]))
    first = content["ggxfGroups"][0]
    headers = {
        "file": content,
        "extent": content["contentApplicabilityExtent"],
        "parameter": content["parameters"][0],
        "group": first,
        "function": first["timeFunctions"][0],
        "grid": first["grids"][0],
    }
    headers[level][key] = value
    return content


@pytest.mark.parametrize(
    ("content", "target", "expected"),
    [("hydroid", 5715, -70.0), ("geoid", 6360, 70 / US_FOOT)],
)
def test_a_2d_source_has_ellipsoidal_heights_in_metres(build, content, target, expected):
    point = {"sourceCrsCoordinates": [41, 11, 100], "targetCrsCoordinates": [round(expected, 5)]}
    header = model(
        f"{content}Model",
        [f"{content}Height"],
        [group(flat(30))],
        4326,
        target,
        checkPoints=[point],
    )
    bundle = build(header)
    assert bundle.report.passed and "no height axis" in bundle.warnings[0]
    assert_transforms(bundle, (41, 11, 100), (41, 11, expected))


@pytest.mark.parametrize(("target", "expected"), [(5715, -70.0), (8050, 70 / 0.3048)])
@pytest.mark.slow
def test_a_2d_source_agrees_in_chains_and_installed(save, tmp_path, target, expected):
    need(shutil.which("cs2cs"), "the program cs2cs")
    path = save(geoid(group(flat(30)), source=4326, target=target, operationAccuracy=0.001))
    for source in (4326, 4979):
        chain = ggxf_proj.Transformer.from_ggxf(path, from_crs=source, to_crs=f"EPSG:4326+{target}")
        assert chain.transform(41, 11, 100)[2] == pytest.approx(expected, abs=1e-4)
    ggxf_proj.install(path, dir=tmp_path / "proj")
    settings = ggxf_proj.env("system", dir=tmp_path / "proj")
    crss = "EPSG:4979", f"EPSG:4326+{target}"
    done = tool("cs2cs", "-d", 6, *crss, stdin="41 11 100\n", **settings)
    assert float(done.stdout.split()[2]) == pytest.approx(expected, abs=1e-4)


def test_a_height_that_is_not_moved_passes_through(build):
    bundle = build(offsets(group(flat(3.6, 0)), target="EPSG:4258+6360"))
    assert_transforms(bundle, (41, 11, 100), (41.001, 11, 100))


@both_encodings
@pytest.mark.parametrize("key", ["groupParameters", "grid_parameters", "GridParameters"])
def test_other_spellings_of_grid_parameters(save, name, key):
    order = {key: ["displacementUp"], "timeFunction": [LINEAR]}
    content = deformation(group(flat(2), **order), parameters=["displacementUp"])
    assert ggxf_proj.sample(save(content, name), 41, 11, epoch=2010)["displacementUp"] == 20
    swapped = offsets(group(flat(3.6, 0.36), **{key: ["longitudeOffset", "latitudeOffset"]}))
    assert ggxf_proj.sample(save(swapped), 41, 11)["latitudeOffset"] == pytest.approx(0.36)


@both_encodings
@pytest.mark.parametrize("key", ["userDefinedMethodFormula", "userDefinedMethodFormulaCitation"])
def test_a_formula_of_the_producers_own(save, build, tmp_path, name, key):
    path = save(geoid(group(flat(30), **{key: "H = h + N"})), name)
    assert ggxf_proj.sample(path, 41, 11)["geoidHeight"] == 30
    assert key in ggxf_proj.info(path)["warnings"][0]
    ggxf_proj.export(path, tmp_path / "copy.ggxf")
    for file in (path, tmp_path / "copy.ggxf"):
        with pytest.raises(UnsupportedError, match=f"{key}.*--content geoidModel"):
            build(file)
    bundle = ggxf_proj.convert(path, tmp_path / "overruled", content="geoidModel")
    assert "set aside" in bundle.warnings[0]
    assert_transforms(bundle, (41, 11, 100), (41, 11, 70))


@pytest.mark.parametrize(
    ("unit", "ratio", "metres", "warns"),
    [
        ("feet", US_FOOT, US_FOOT, False),
        ("Feet", 0.304801, US_FOOT, False),
        ("feet", 0.3048, 0.3048, False),
        ("feet", 0.3047972654, 0.3047972654, False),
        ("foot", US_FOOT, 0.3048, True),
        ("US survey foot", 0.3048, US_FOOT, True),
        ("metre", 0.5, 1, True),
        ("millimetre", 1.0, 0.001, True),
        ("fathom", 2.0, 2, True),
    ],
)
def test_a_units_name_against_its_ratio(build, unit, ratio, metres, warns):
    bundle = build(geoid(group(flat(1000)), parameters=[parameter("geoidHeight", unit, ratio)]))
    assert_transforms(bundle, (41, 11, 0), (41, 11, -1000 * metres))
    assert any("unitSiRatio" in text for text in bundle.warnings) == warns


@both_encodings
@pytest.mark.parametrize(
    ("level", "key", "value"),
    [
        ("file", "timeFunctions", [{"functionType": "step", "eventEpoch": 2010.0}]),
        ("file", "gridParameters", ["displacementUp", "displacementNorth", "displacementEast"]),
        ("group", "sourceCrsWkt", wkt(4937)),
        ("group", "scaleFactor", 2.0),
        ("group", "functionReferenceEpoch", 2010.0),
        ("group", "unitName", "millimetre"),
        ("group", "gridParamters", ["displacementUp", "displacementNorth", "displacementEast"]),
        ("group", "interpolation_method", "bicubic"),
        ("grid", "interpolationMethod", "bicubic"),
        ("grid", "timeFunctions", [{"functionType": "step", "eventEpoch": 2010.0}]),
        ("grid", "add_offset", 5.0),
        ("parameter", "scale_factor", 0.001),
        ("parameter", "interpolationMethod", "biquadratic"),
        ("parameter", "noDataFlg", -9999.0),
        ("parameter", "unitType", "angle"),
        ("function", "endEpoc", 2005.0),
    ],
)
def test_what_would_be_dropped_is_refused(save, name, level, key, value):
    with pytest.raises(InputError, match=f"{key}|scaleFactor"):
        ggxf_proj.open(save(with_entry(level, key, value), name))


@both_encodings
@pytest.mark.parametrize(
    ("level", "key", "value", "warns"),
    [
        ("grid", "interpolationMethod", "Bilinear", False),
        ("group", "sourceCrsWkt", wkt(4979), False),
        ("group", "units", "m", False),
        ("parameter", "scale_factor", 1.0, False),
        ("file", "history", "Made today.", False),
        ("file", "endDate", "2020-01-01", True),
        ("file", "referenceEpoch", 2010.0, True),
        ("file", "interpolationMethodCitation", "Our own paper.", True),
        ("extent", "startEpoch", 2000.0, True),
        ("parameter", "positive", "west", True),
        ("function", "eventEpoch", 2005.0, True),
    ],
)
def test_what_leaves_the_values_alone(save, name, level, key, value, warns):
    opened = ggxf_proj.open(save(with_entry(level, key, value), name))
    assert [key in text for text in opened.warnings] == ([True] if warns else [])
    assert opened.sample(41, 11, epoch=2010)["displacementEast"] == 10


@both_encodings
@pytest.mark.parametrize("level", ["file", "group", "grid", "parameter"])
def test_a_flag_is_used_at_any_level(save, tmp_path, name, level):
    content = with_entry(level, "noDataValue", -99.0)
    content["ggxfGroups"][0]["grids"][0]["data"][0, 0, 0] = -99
    path = save(content, name)
    ggxf_proj.export(path, tmp_path / "copy.yaml")
    for file in (path, tmp_path / "copy.yaml"):
        east = ggxf_proj.sample(file, [40.1, 41.9], [10.1, 12.9], epoch=2001)["displacementEast"]
        np.testing.assert_allclose(east, [np.nan, 1])


def test_a_value_far_outside_the_stated_range_is_refused(save):
    stated = parameter("geoidHeight", parameterMinimumValue=29.5, parameterMaximumValue=30.5)
    content = geoid(parameters=[stated])
    assert ggxf_proj.sample(save(content), 42, 10)["geoidHeight"] == plane(42, 10)
    content["ggxfGroups"][0]["grids"][0]["data"][0, 0] = -9999
    with pytest.raises(InputError, match=r"-9999.*noDataFlag"):
        ggxf_proj.sample(save(content), 40.1, 10.1)


def test_groups_in_different_tide_systems(save):
    first = group(flat(1), name="a", tideSystem="zeroTide")
    second = group(flat(1, name="h"), name="b", tideSystem="tideFree")
    info = ggxf_proj.info(save(geoid(first, second)))
    assert info["tide_system"] == "zeroTide, tideFree" and "tideSystem" in info["warnings"][0]


@pytest.fixture
def timed(save):
    period = {"startDate": "2000-01-01", "endDate": "2020-01-01"}
    return save(with_entry("extent", "extentTemporal", period))


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ({"epoch": 2020}, None),
        ({"epoch": 2030}, "--epoch 2030"),
        ({"target_epoch": 1990}, "--target-epoch 1990"),
        ({"time_range": (2000, 2040)}, "--time-range 2040"),
    ],
)
def test_options_warn_outside_the_temporal_extent(build, timed, options, start):
    found = [text for text in build(timed, **options).warnings if "temporal" in text]
    expected = f"model.yaml: {start} is outside the model's temporal extent, from 2000 to 2020"
    assert found == ([expected] if start else [])


def test_sample_warns_outside_the_temporal_extent(timed, tmp_path):
    with pytest.warns(UserWarning, match="the epoch 2030 is outside"):
        values = ggxf_proj.sample(timed, 41, 11, epoch=[2010, 2030])
    assert values["displacementEast"].tolist() == [10, 30]
    with pytest.warns(UserWarning, match="the target epoch 1990 is outside"):
        ggxf_proj.sample(timed, 41, 11, epoch=2010, target_epoch=1990)
    with warnings.catch_warnings(action="error"):
        ggxf_proj.sample(timed, 41, 11, epoch=[2000, 2020, np.nan])
    points = tmp_path / "points.csv"
    points.write_text("lat,lon,epoch\n41,11,2010\n41,11,2031\n")
    for options, start in (({}, "a point's epoch 2031"), ({"epoch": 2032}, "--epoch 2032")):
        tally = ggxf_proj.sample_points(timed, points, tmp_path / "out.csv", force=True, **options)
        assert f"{start} is outside" in str(tally)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["eastingOffset", "northingOffset"], (998, 1997)),
        (["westingOffset", "southingOffset"], (1002, 2003)),
    ],
)
@pytest.mark.slow
def test_offsets_on_a_westing_and_a_southing(build, names, expected):
    grids = [group(box(0, 0, 4000, 4000, lambda *_: [2, 3]))]
    bundle = build(model("Cartesian2dOffsets", names, grids, 22275, 2046, 22275))
    assert_transforms(bundle, (1000, 2000, 0), (*expected, 0), metres=(1, 1, 1))


def test_a_longitude_offset_is_positive_east_on_a_west_positive_axis(build):
    def westward(code):
        content = CRS.from_epsg(code).to_json_dict()
        content["coordinate_system"]["axis"][1]["direction"] = "west"
        del content["id"]
        return CRS.from_json_dict(content)

    source, target = westward(4230), westward(4258)
    bundle = build(offsets(group(flat(0, 3.6)), source=source, target=target, interpolation=source))
    assert_transforms(bundle, (41, 11, 0), (41, 10.999, 0))
    assert "positive east" in bundle.warnings[0]
