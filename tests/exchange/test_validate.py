"""Each rule of ``validate``: a file that keeps it, and one that breaks it."""

import json

import models
import netCDF4
import numpy as np
import pytest
from running import EXAMPLES, cli, published

import ggxf_proj

POLYGON = "POLYGON((40 10, 42 10, 42 13, 40 10))"


def good():
    """A conforming model that uses each conditional part of the standard."""
    child = models.box(
        40.5, 10.6, 41, 11.8, lambda lat, lon: [models.plane(lat, lon), 1, lat], name="child"
    )
    wide = models.box(
        40,
        10,
        42,
        13,
        lambda lat, lon: [models.plane(lat, lon), 1, lat],
        name="wide",
        children=[child],
        gridPriority=1,
    )
    other = models.box(
        41.5,
        12,
        42,
        13,
        lambda lat, lon: [models.plane(lat, lon), 1, lat],
        name="other",
        gridPriority=2,
    )
    wide["data"][1, 5, 1] = -9999
    names = ["geoidHeight", "geoidHeightUncertainty", "nodeLatitude"]
    content = models.geoid(
        models.group(wide, other, tideSystem="tideFree", gridParameters=names),
        parameters=[
            models.parameter("geoidHeight", sourceCrsAxis=2, parameterMaximumValue=40),
            models.parameter("geoidHeightUncertainty", uncertaintyMeasure="1SE", noDataFlag=-9999),
            models.parameter("nodeLatitude", "degree"),
        ],
        partyName="An agency",
        checkPoints=[{"sourceCrsCoordinates": [41, 11, 100], "targetCrsCoordinates": [69.7500]}],
    )
    content["contentApplicabilityExtent"] |= {
        "boundingPolygon": POLYGON,
        "extentTemporal": {"startEpoch": 2000.0},
    }
    return content


def changed(path, value):
    """``good`` with one entry set, or removed by None. A function gives it from the old one."""
    content = block = good()
    *parents, last = [int(key) if key.isdecimal() else key for key in path.split(".")]
    for key in parents:
        block = block[key]
    if value is None:
        del block[last]
    else:
        block[last] = value(block[last]) if callable(value) else value
    return content


EXTENT, GROUP = "contentApplicabilityExtent", "ggxfGroups.0"
WIDE, CHILD = f"{GROUP}.grids.0", f"{GROUP}.grids.0.childGrids.0"

ERRORS = [
    ("core/conventions", "ggxfVersion", "GGXF-2.0"),
    ("core/conventions", "ggxfVersion", None),
    ("core/conventions", "operationAccuracy", -1),
    ("core/conventions", "tidalSurface", "Low"),
    ("core/conventions", "checkPoints.0", {"interpolationCrsCoordinates": [41, 11]}),
    ("core/header", f"{GROUP}.grids", None),
    ("core/header", GROUP, "text"),
    ("core/groupIdentifier", f"{GROUP}.ggxfGroupName", "two words"),
    ("core/groupIdentifier", f"{GROUP}.ggxfGroupName", None),
    ("core/groupIdentifier", "ggxfGroups", lambda groups: groups * 2),
    ("core/groupIdentifier", GROUP, lambda group: {"comment": "first", **group}),
    ("core/gridIdentifier", f"{CHILD}.gridName", "wide"),
    ("core/gridIdentifier", f"{CHILD}.gridName", "1st"),
    ("core/content", "content", "weather"),
    ("core/content", "content", None),
    *(("core/fileMetadata", key, None) for key in ("title", "version", "abstract", "filename")),
    ("core/interpolationCrs", "interpolationCrsWkt", "GEOGCRS[broken"),
    ("core/interpolationCrs", "interpolationCrsWkt", "EPSG:4326"),
    ("core/interpolationCrs", "interpolationCrsWkt", models.wkt(5703)),
    ("core/sourceTargetCrs", "targetCrsWkt", None),
    ("core/sourceTargetCrs", "sourceCrsWkt", "nonsense"),
    ("core/geogExtent", f"{EXTENT}.extentDescription", None),
    ("core/geogExtent", f"{EXTENT}.boundingBox.eastBoundLongitude", None),
    ("core/geogExtent", f"{EXTENT}.boundingBox.southBoundLatitude", 43),
    ("core/geogExtent", f"{EXTENT}.boundingBox.northBoundLatitude", 91),
    ("core/boundingPolygon", f"{EXTENT}.boundingPolygon", "a triangle"),
    ("core/boundingPolygon", f"{EXTENT}.boundingPolygon", "POLYGON((40 10, 42 10, 42 13, 41 13))"),
    ("core/boundingPolygon", f"{EXTENT}.boundingPolygon", "POLYGON((0 179, 0 -179, 1 179, 0 179))"),
    ("core/boundingPolygon", f"{EXTENT}.boundingPolygon", "POLYGON((170 0, 171 0, 171 1, 170 0))"),
    ("core/temporalExtent", f"{EXTENT}.extentTemporal.endEpoch", 1990.0),
    ("core/grid", f"{GROUP}.grids", lambda grids: [grids[1] | {"iNodeCount": 1}]),
    ("core/affineCoeffs", f"{CHILD}.affineCoeffs", [40, 1, 1, 10, 1, 1]),
    ("core/affineCoeffs", f"{CHILD}.affineCoeffs", None),
    ("core/nodeCount", f"{CHILD}.jNodeCount", None),
    ("core/interpolationMethod", f"{GROUP}.interpolationMethod", "kriging"),
    ("core/nestedGrid", f"{CHILD}.affineCoeffs.3", 12.6),
    ("core/gridPriority", f"{WIDE}.gridPriority", 2),
    ("core/gridPriority", f"{WIDE}.gridPriority", None),
    ("core/param/attributes", "parameters.0.unitSiRatio", None),
    ("core/param/attributes", "parameters.0.unitName", None),
    ("core/uncertaintyMeasure", "parameters.1.uncertaintyMeasure", None),
    ("core/uncertaintyMeasure", "parameters.1.uncertaintyMeasure", "sigma"),
    ("core/param/sequence", f"{GROUP}.gridParameters.1", "undeclared"),
    ("core/param/count", f"{CHILD}.iNodeCount", 4),
    ("core/param/mandatory", "content", "verticalOffsets"),
    ("core/param/sourceCrsAxis", "parameters.0.sourceCrsAxis", None),
    ("core/param/missingData", f"{CHILD}.data", lambda data: data * [np.nan, 1, 1]),
    ("core/param/missingData", "parameters.0.noDataFlag", 30.0001),
    ("core/param/nodeCoords", f"{CHILD}.data", lambda data: data + np.array([0, 0, 0.1])),
    (
        "core/param/constantValue",
        f"{GROUP}.constantParameters",
        [{"parameterName": "geoidHeight", "parameterValue": 1}],
    ),
    ("core/permanentTide", f"{GROUP}.tideSystem", "spring"),
    ("yaml/structure", f"{GROUP}.grids", lambda grids: grids[0]),
    ("yaml/gridData", f"{CHILD}.data", None),
    ("yaml/gridBracketing", f"{CHILD}.data", lambda data: data.reshape(6, -1).tolist()),
]

WARNINGS = [
    ("core/producer", "author", "An agency", "partyName"),
    ("core/interpolationMethod", f"{GROUP}.interpolationMethod", None, "no interpolationMethod"),
    ("core/param/attributes", "parameters.0.unitSiRatio", 0.3048, "not that of metre"),
    ("core/param/attributes", "parameters.0.parameterMaximumValue", 30, "past its"),
    ("core/param/missingData", "parameters.1.noDataFlag", None, "looks like a flag"),
    ("core/param/sourceCrsAxis", "parameters.0.sourceCrsAxis", 0, "by its name"),
    ("core/geogExtent", f"{EXTENT}.boundingBox.eastBoundLongitude", 14, "short of the stated"),
    ("core/conventions", "checkPoints.0.targetCrsCoordinates", [69.7551], "fails, forward: 5.1"),
    (
        "core/nestedGrid",
        f"{CHILD}.data",
        lambda data: data + np.array([0.002, 0, 0]),
        "2.0 mm at a seam",
    ),
]


def requirements(findings):
    return {finding.requirement.removeprefix("req/") for finding in findings}


def test_a_conforming_model_has_no_findings_in_either_encoding(save):
    for name in ("model.yaml", "model.ggxf"):
        assert ggxf_proj.validate(save(good(), name)).findings == []
    for path in EXAMPLES.glob("*.yaml"):
        assert ggxf_proj.validate(path).findings == []


@pytest.mark.parametrize(("requirement", "path", "value"), ERRORS)
def test_each_error(save, requirement, path, value):
    assert requirement in requirements(ggxf_proj.validate(save(changed(path, value))).errors)


@pytest.mark.parametrize(("requirement", "path", "value", "words"), WARNINGS)
def test_each_warning(save, requirement, path, value, words):
    result = ggxf_proj.validate(save(changed(path, value)))
    assert result.passed and requirements(result.warnings) == {requirement} and words in str(result)


def test_the_edge_of_a_patch_is_measured(save):
    step = [{"functionType": "step", "eventEpoch": 2010.0, "scaleFactor": 2.0}]
    base = models.group(models.box(40, 10, 42, 13, [1, 1, 1]), timeFunctions=step)
    patch = models.group(
        models.box(41, 11, 41.5, 12, [0.003, 0.004, 0], name="p"), name="quake", timeFunctions=step
    )
    (warning,) = ggxf_proj.validate(save(models.deformation(base, patch))).warnings
    assert "10.0 mm at the edge of this patch" in warning.message and "quake" in str(warning.place)


def test_grids_that_only_touch_need_no_priority(save):
    halves = [
        models.box(40, west, 42, west + 1.5, models.plane, name=f"g{n}")
        for n, west in enumerate((10, 11.5))
    ]
    assert ggxf_proj.validate(save(models.geoid(models.group(*halves)))).findings == []


def test_the_file_name_and_the_first_entry(save, tmp_path):
    assert requirements(ggxf_proj.validate(save(good(), "model.yml")).errors) == {"yaml/filename"}
    renamed = save(good(), "model.ggxf").rename(tmp_path / "model.nc")
    assert requirements(ggxf_proj.validate(renamed).errors) == {"netcdf/filename"}
    assert "first entry" in str(ggxf_proj.validate(save({"title": "", **good()})))


def test_text_that_is_not_yaml_is_bad_input(tmp_path):
    (tmp_path / "a.yaml").write_text("ggxfVersion: GGXF-1.0\ntitle: [\n")
    with pytest.raises(ggxf_proj.InputError) as caught:
        ggxf_proj.validate(tmp_path / "a.yaml")
    assert caught.value.requirement == "req/yaml/version"


@pytest.mark.parametrize(
    ("text", "separator", "expected"),
    [
        ("geoidHeight,nodeLatitude\n1,40\n1,40\n1,42\n1,42\n", "comma", set()),
        ("geoidHeight,nodeLatitude\n1,40\n1,40\n1,42\n1,42\n", None, {"yaml/ggxf-csv"}),
        ("geoidHeight;nodeLatitude\n1;40\n1;40\n1;42\n1;42\n", "comma", {"yaml/ggxf-csv"}),
        ("Title\ngeoidHeight\n1\n1\n1\n1\n", "comma", {"yaml/ggxf-csv"}),
        ("geoidHeight\r1\r1\r1\r1\r", "comma", {"yaml/ggxf-csv"}),
        ("geoidHeight,nodeLatitude\n1,40\n1\n1,42\n1,42\n", "comma", {"yaml/ggxf-csv"}),
        ("geoidHeight,nodeLatitude\n1,40\n1,42\n1,40\n1,42\n", "comma", {"core/param/nodeCoords"}),
    ],
)
def test_ggxf_csv(save, tmp_path, text, separator, expected):
    (tmp_path / "a.csv").write_bytes(text.encode())
    grid = models.box(40, 10, 42, 13, models.plane, (2, 2))
    del grid["data"]
    grid["dataSource"] = {
        "dataSourceType": "ggxf-csv",
        "gridFilename": "a.csv",
        "separator": separator,
    }
    assert (
        requirements(ggxf_proj.validate(save(models.geoid(models.group(grid)))).errors) == expected
    )


@pytest.mark.parametrize(
    ("requirement", "damage"),
    [
        ("netcdf/structure", lambda root: root.createVariable("stray", "f4")),
        ("netcdf/attributes", lambda root: root.setncattr("parameters.count", 7)),
        ("netcdf/attributes", lambda root: root["main/other"].setncattr("iNodeCount", 5)),
        ("netcdf/variable", lambda root: root["main/other"].renameVariable("geoidHeight", "N")),
        ("netcdf/variable", lambda root: root.setncattr("parameters.0.parameterSet", "heights")),
        (
            "netcdf/variable",
            lambda root: root["main/other"].createVariable("x", "f4", ("jNodeCount", "iNodeCount")),
        ),
    ],
)
def test_netcdf(save, requirement, damage):
    path = save(good(), "model.ggxf")
    with netCDF4.Dataset(path, "a") as root:
        damage(root)
    assert requirements(ggxf_proj.validate(path).errors) == {requirement}


@pytest.mark.slow
def test_all_findings_come_at_once_with_their_places(save):
    content = changed("title", None)
    content["parameters"][0]["sourceCrsAxis"] = 1
    grids = content["ggxfGroups"][0]["grids"]
    grids[1]["iNodeCount"], grids[0]["childGrids"][0]["affineCoeffs"] = 4, [0] * 6
    done = cli("validate", save(content), "--json")
    places = {item["requirement"]: item["place"] for item in json.loads(done.stdout)["errors"]}
    assert done.returncode == 1 and "req/core/fileMetadata" in places
    assert (
        "'other'" in places["req/core/param/count"] and "'child'" in places["req/core/affineCoeffs"]
    )
    assert cli("validate", save(good())).returncode == 0


def test_the_standards_own_example_passes_and_dialects_are_reported():
    assert ggxf_proj.validate(published("ogc/annex-e/GGXFspec-E1.yaml")).passed
    assert "extent_description" in str(
        ggxf_proj.validate(published("ogc/annex-e/GGXFspec-E1.ggxf"))
    )
    assert "velocityModel" in str(
        ggxf_proj.validate(published("ogc/early-drafts/alaska_velocity.ggxf"))
    )
