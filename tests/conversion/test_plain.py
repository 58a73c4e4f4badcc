"""Plain bundles: one step, PROJ-data's requirements, measured departures, and chosen CRSs."""

import json
import re
from datetime import datetime

import numpy as np
import pytest
from models import (
    box,
    deformation,
    geoid,
    grid,
    group,
    model,
    moved,
    offsets,
    parameter,
    plane,
    write_netcdf,
    write_yaml,
)
from pyproj import CRS, Transformer
from running import assert_close, cli, in_pyproj, in_radians, published, tool

import ggxf_proj
from ggxf_core.encodings import gdal
from ggxf_proj.verification.read_back.tiffs import stored_subgrids
from proj_pipelines.plain import operators

ANGLES = [parameter(name, "arc-second") for name in ("latitudeOffset", "longitudeOffset")]
RATES = [parameter(f"velocity{axis}", "mm/yr") for axis in ("East", "North", "Up")]
LINEAR = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
UTM = {"source": 26910, "target": 6339, "interpolation": 26910}
NAD = {"source": 4893, "target": 6319, "interpolation": 4759}
POINT, ON_MAP = (41.0, 11.0, 100.0, 2020.0), (510000.0, 5010000.0, 100.0, 2020.0)


def flat(*values, **more):
    return box(40, 10, 42, 13, values, **more)


def on_map(*values):
    return box(500000, 5000000, 520000, 5030000, values)


def holding(names, *grids, **more):
    return group(*grids, name=names[0], gridParameters=names, **more)


def three_d(height_nodes):
    groups = [
        holding(["ellipsoidalHeightOffset"], flat(0.5, shape=height_nodes), method="biquadratic"),
        holding(["latitudeOffset", "longitudeOffset"], flat(3.6, -7.2), method="biquadratic"),
    ]
    return model("geographic3dOffsets", [*ANGLES, "ellipsoidalHeightOffset"], groups, **NAD)


def ntv2():
    names = ["longitudeOffsetUncertainty", "latitudeOffsetUncertainty"]
    child = {"shape": (3, 3), "name": "child"}
    groups = [
        holding(names, flat(0.2, 0.1, children=[box(40, 10, 40.5, 10.6, (0.2, 0.1), **child)])),
        holding(
            ["latitudeOffset", "longitudeOffset"],
            flat(3.6, -7.2, children=[box(40, 10, 40.5, 10.6, (3.6, -7.2), **child)]),
        ),
    ]
    accuracies = [parameter(name, "m", 1.0, uncertaintyMeasure="1SE") for name in names]
    return offsets(*groups, source=4267, target=4269, interpolation=4267) | {
        "parameters": [*ANGLES, *accuracies]
    }


def translations(interpolation):
    names = [f"geocentric{axis}Offset" for axis in "XYZ"]
    crss = {"source": 4759, "target": 6318, "interpolation": interpolation}
    return model("geocentricTranslations", names, [group(flat(1, 2, 3))], **crss)


def translated():
    cart = Transformer.from_pipeline("+proj=cart +ellps=GRS80")
    start = cart.transform(POINT[1], POINT[0], POINT[2])
    lon, lat, height = cart.transform(*np.add(start, (1, 2, 3)), direction="INVERSE")
    return lat, lon, height


VELOCITIES = model("velocityGrid", RATES, [group(flat(10, 20, 5))], 7912, None, 9000)
SHIFTED = (41.001, 10.998, 100.5)
CASES = {
    "geoid": (geoid(), {}, "vgridshift", (41, 11, 100 - plane(41, 11))),
    "tiled biquadratic geoid": (
        geoid(group(box(40, 10, 42, 13, plane, shape=(520, 9)), method="biquadratic")),
        {},
        "gridshift",
        (41, 11, 100 - plane(41, 11)),
    ),
    "hydroid": (
        model("hydroidModel", ["hydroidHeight"], [group(flat(40))], target=5861),
        {},
        "vgridshift",
        (41, 11, -60),
    ),
    "heights": (
        model("verticalOffsets", ["heightOffset"], [group(flat(0.5))], 5703, 3855, 4759),
        {},
        "vgridshift",
        (41, 11, 100.5),
    ),
    "ntv2": (ntv2(), {}, "hgridshift", (41.001, 10.998, 100)),
    "3D on one grid": (three_d((5, 6)), {}, "gridshift", SHIFTED),
    "3D on two grids": (three_d((4, 4)), {}, "gridshift", SHIFTED),
    "map": (
        model(
            "Cartesian2dOffsets", ["eastingOffset", "northingOffset"], [group(on_map(1, 2))], **UTM
        ),
        {},
        "gridshift",
        (510001, 5010002, 100),
    ),
    "3D map": (
        model(
            "Cartesian3dOffsets",
            ["eastingOffset", "northingOffset", "heightOffset"],
            [group(on_map(1, 2, 3))],
            **UTM,
        ),
        {},
        "gridshift",
        (510001, 5010002, 103),
    ),
    "translations": (translations(4759), {}, "xyzgridshift", translated()),
    "translations at the target": (translations(6318), {}, "xyzgridshift", translated()),
    "velocities": (
        VELOCITIES,
        {"target_epoch": 2030},
        "deformation",
        (*moved(41, 11, 0.1, 0.2), 100.05),
    ),
    "velocities between two epochs": (
        VELOCITIES,
        {"epoch": 2040, "target_epoch": 2030},
        "deformation",
        (*moved(41, 11, -0.1, -0.2), 99.95),
    ),
    "deformation": (
        deformation(group(flat(0.01, 0.02, 0.005), timeFunctions=LINEAR), **NAD),
        {},
        "defmodel",
        (*moved(41, 11, 0.2, 0.4), 100.1),
    ),
    "deformation on a map": (
        deformation(group(on_map(0.01, 0.02, 0.005), timeFunctions=LINEAR), **UTM),
        {},
        "defmodel",
        (510000.2, 5010000.4, 100.1),
    ),
}


def converted(tmp_path, content, folder="out", **options):
    path = write_yaml(tmp_path / "m.yaml", content)
    return ggxf_proj.convert(path, tmp_path / folder, **{"plain": True} | options)


def grid_steps(bundle):
    operators = re.findall(r"\+proj=(\w+)", bundle.pipeline)
    return [
        name for name in operators if name not in ("pipeline", "axisswap", "unitconvert", "cart")
    ]


def images(path):
    with gdal.session():
        return [
            {
                "tags": raster.tags(),
                "bands": list(zip(raster.descriptions, raster.units, strict=True)),
                "code": raster.crs.to_epsg(),
                "compression": raster.compression.name,
                "block": raster.block_shapes[0],
                "directory": int(raster.get_tag_item("IFD_OFFSET", "TIFF", 1)),
                "data": int(raster.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1)),
            }
            for raster in (subgrid.raster for subgrid in stored_subgrids(path))
        ]


def assert_fit_for_proj_data(bundle):
    for path in (path for path in bundle.files if path.suffix == ".tif"):
        found = images(path)
        places = [image["directory"] for image in found]
        assert places == sorted(places) and places[0] == 8
        assert min(image["data"] for image in found) > places[-1]
        assert len({image["tags"]["grid_name"] for image in found}) == len(found)
        for image in found:
            tags = image["tags"]
            assert image["compression"] == "deflate" and max(image["block"]) <= 512
            assert tags["AREA_OR_POINT"] == "Point" and tags["TYPE"] and tags["area_of_use"]
            assert tags["TIFFTAG_COPYRIGHT"] and tags["TIFFTAG_IMAGEDESCRIPTION"]
            assert datetime.strptime(tags["TIFFTAG_DATETIME"], "%Y:%m:%d %H:%M:%S").year >= 1980
            if tags["TYPE"] == "GEOCENTRIC_TRANSLATION":
                for role in ("source", "target"):
                    assert CRS(int(tags[f"{role}_crs_epsg_code"])).is_geocentric


@pytest.mark.parametrize("case", CASES)
def test_each_content_is_one_step_on_one_tiff(tmp_path, case):
    content, options, operator, expected = CASES[case]
    bundle = converted(tmp_path, content, **options)
    assert grid_steps(bundle) == [operator]
    assert [path.name for path in bundle.files if path.suffix == ".tif"] == ["m.tif"]
    assert_fit_for_proj_data(bundle)
    point, metres = (ON_MAP, (1, 1, 1)) if "map" in case else (POINT, (111e3, 84e3, 1))
    result = in_pyproj(bundle).transform(*point)
    assert_close(result, expected, metres)
    assert result[3] == point[3]
    assert_close(
        ggxf_proj.Transformer.from_bundle(bundle.directory).transform(*point), expected, metres
    )
    assert ggxf_proj.verify(tmp_path / "m.yaml", bundle.directory).passed
    assert ggxf_proj.pipeline(tmp_path / "m.yaml", plain=True, **options) == bundle.pipeline


def test_bands_that_belong_together_share_a_file(tmp_path):
    parent, child = images(converted(tmp_path, ntv2()).directory / "m.tif")
    assert parent["bands"] == [
        ("latitude_offset", "arc-second"),
        ("longitude_offset", "arc-second"),
        ("latitude_offset_accuracy", "metre"),
        ("longitude_offset_accuracy", "metre"),
    ]
    assert (parent["tags"]["number_of_nested_grids"], child["tags"]["parent_grid_name"]) == (
        "1",
        "g",
    )
    for nodes, kinds in (
        ((5, 6), ["GEOGRAPHIC_3D_OFFSET"]),
        ((4, 4), ["HORIZONTAL_OFFSET", "ELLIPSOIDAL_HEIGHT_OFFSET"]),
    ):
        found = images(converted(tmp_path, three_d(nodes)).directory / "m.tif")
        assert [image["tags"]["TYPE"] for image in found] == kinds


def test_the_date_is_the_models_and_the_bytes_repeat(tmp_path):
    first, second = (
        converted(tmp_path, ntv2() | {"publicationDate": "2019-05-07"}, n) for n in "ab"
    )
    assert [path.read_bytes() for path in first.files] == [p.read_bytes() for p in second.files]
    assert images(tmp_path / "a/m.tif")[0]["tags"]["TIFFTAG_DATETIME"] == "2019:05:07 00:00:00"


def test_a_departure_is_measured_and_is_no_failure(tmp_path):
    # Positions move 0.01° north, where the height offset is 10 mm greater.
    heights = box(39, 9, 43, 14, lambda lat, lon: lat - 40)
    content = three_d((4, 4)) | {
        "ggxfGroups": [
            holding(["latitudeOffset", "longitudeOffset"], flat(36, 0)),
            holding(["ellipsoidalHeightOffset"], heights),
        ]
    }
    bundle = converted(tmp_path, content)
    page = tmp_path / "page.html"
    report = ggxf_proj.verify(tmp_path / "m.yaml", bundle, report=page)
    interior = report.to_dict()["departures"][0]
    assert (interior["direction"], interior["zone"]) == ("forward", "interior")
    assert interior["worst"]["miss"] == pytest.approx(10, abs=0.01)
    verdict = str(report).splitlines()[0]
    assert verdict.startswith("PASSED") and "departs from the standard by up to 10.00 mm" in verdict
    assert "10.00 mm" in page.read_text() and "forward, interior" in page.read_text()


def test_holes_give_no_result_and_are_probed(tmp_path):
    values = np.full((9, 9), 30.0)
    values[4, 4] = np.nan
    path = write_netcdf(tmp_path / "m.ggxf", geoid(group(box(40, 10, 42, 12, values, (9, 9)))))
    bundle = ggxf_proj.convert(path, tmp_path / "out", plain=True)
    assert not np.isfinite(in_pyproj(bundle).transform(41.1, 11.1, 100)[2])
    assert {"forward, holes", "inverse, holes"} <= {item.name for item in bundle.report.departures}


def test_a_step_of_the_wrong_sign_fails(tmp_path, monkeypatch):
    right = operators._grid_step
    monkeypatch.setattr(operators, "_grid_step", lambda *given: right(*given).inverted())
    for content in (geoid(), three_d((4, 4))):
        with pytest.raises(ggxf_proj.VerificationError):
            converted(tmp_path, content)


def test_a_wrong_node_or_label_fails(tmp_path):
    bundle = converted(tmp_path, geoid(group(flat(30))))
    values = np.full((5, 6), 30.0)
    values[2, 2] = 30.01
    other = write_yaml(tmp_path / "other.yaml", geoid(group(box(40, 10, 42, 13, values))))
    assert ggxf_proj.verify(other, bundle).nodes.failed == 1
    tiff = bundle.directory / "m.tif"
    tiff.write_bytes(tiff.read_bytes().replace(b">3855<", b">5703<"))
    assert ggxf_proj.verify(tmp_path / "m.yaml", bundle).nodes.failed == 1


def test_a_wrong_check_point_fails(tmp_path):
    point = {"sourceCrsCoordinates": [41.0, 11.0, 100.0], "targetCrsCoordinates": [69.123]}
    with pytest.raises(ggxf_proj.VerificationError, match="Check points: 1 checked, 1 failed"):
        converted(tmp_path, geoid(checkPoints=[point]))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (geoid(group(flat(30), method="bicubic")), {}, "--interpolation biquadratic or bilinear"),
        (geoid(group(grid([40, 0.5, 0.1, 10, -0.1, 0.5], (4, 4), plane))), {}, "rotated"),
        (geoid(group(flat(30)), group(flat(1), name="more")), {}, "--group"),
        (geoid(group(on_map(30)), interpolation=32632), {}, "geographic CRS"),
        (offsets(group(flat(1, 1)), interpolation=4258), {}, "target CRS"),
        (CASES["deformation"][0], {"epoch": 2020}, "Leave out --epoch"),
        (CASES["deformation"][0], {"target_epoch": 2020}, "Leave out --target-epoch"),
        (geoid(), {"layout": "fast"}, "leave out --layout"),
        (geoid(), {"source_crs": 32632}, "cannot stand for"),
    ],
)
def test_what_has_no_plain_form_is_refused_with_a_remedy(tmp_path, content, options, words):
    with pytest.raises(ggxf_proj.GgxfError, match=words):
        converted(tmp_path, content, **options)
    assert not (tmp_path / "out").exists()


def test_another_interpolation_states_its_cost(tmp_path):
    bowl = box(40, 10, 42, 13, lambda lat, lon: (lat - 41) ** 2)
    bundle = converted(tmp_path, geoid(group(bowl, method="bicubic")), interpolation="bilinear")
    # A chord of a parabola misses by a quarter of the square of the spacing.
    assert bundle.report.interpolation_cost == pytest.approx(0.5**2 / 4, rel=0.01)


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.slow
def test_chosen_crss_reach_the_labels_and_the_axes(tmp_path, plain):
    point = {"sourceCrsCoordinates": [41.0, 11.0, 100.0], "targetCrsCoordinates": [69.75]}
    chosen = {"source_crs": "EPSG:6319", "target_crs": 6360, "plain": plain}
    unnamed = CRS("+proj=longlat +ellps=GRS80 +axis=neu")
    crss = {"source": unnamed.to_3d(), "interpolation": unnamed, "target": 5703}
    bundle = converted(tmp_path, geoid(checkPoints=[point], **crss), **chosen)
    (image,) = images(bundle.directory / "m.tif")
    codes = [image["tags"][f"{role}_crs_epsg_code"] for role in ("source", "target")]
    assert (image["code"], codes) == (6318, ["6319", "6360"])
    assert CRS(bundle.operation.target.wkt).to_epsg() == 6360
    assert in_pyproj(bundle).transform(41, 11, 100)[2] == pytest.approx(
        69.75 * 3937 / 1200, abs=1e-4
    )
    assert ggxf_proj.verify(tmp_path / "m.yaml", bundle.directory).passed
    with pytest.raises(ggxf_proj.GgxfError, match="another --target-crs"):
        ggxf_proj.verify(tmp_path / "m.yaml", bundle.directory, target_crs=5703)

    content = CASES["deformation"][0] | {
        "sourceCrsWkt": unnamed.to_3d().to_wkt(),
        "interpolationCrsWkt": unnamed.to_wkt(),
    }
    bundle = converted(tmp_path, content, source_crs=4959, plain=plain)
    master = json.loads((bundle.directory / "m.json").read_text())
    assert (master["source_crs"], master["definition_crs"]) == ("EPSG:4959", "EPSG:4959")


@pytest.mark.parametrize("case", ["ntv2", "velocities", "deformation", "translations"])
@pytest.mark.slow
def test_the_systems_proj_runs_it(tmp_path, case):
    bundle = converted(tmp_path, CASES[case][0], **CASES[case][1])
    assert ggxf_proj.verify(tmp_path / "m.yaml", bundle, runner="cct").passed
    done = tool(
        "gie", bundle.directory / "m.gie", PROJ_USER_WRITABLE_DIRECTORY=str(bundle.directory)
    )
    assert done.returncode == 0 and " 0 tests failed" in done.stdout, done.stdout[-1500:]


def test_nadcon5_comes_back_as_one_file(tmp_path):
    source = published("proj-awkward/us_noaa_nadcon5_nad83_2007_nad83_2011_alaska_extract.tif")
    ggxf_proj.import_grid(source, tmp_path / "m.ggxf")
    bundle = ggxf_proj.convert(tmp_path / "m.ggxf", tmp_path / "out", plain=True)
    assert_fit_for_proj_data(bundle)
    expected = in_radians(f"+proj=gridshift +grids={source}").transform(61.5, -158, 10)
    assert_close(in_pyproj(bundle).transform(61.5, -158, 10), expected)


def test_annex_e_on_the_command_line(tmp_path):
    source = published("ogc/annex-e/GGXFspec-E1.ggxf")
    done = cli("convert", source, "-o", tmp_path, "--plain")
    assert done.returncode == 0 and "--plain departs" in done.stderr.splitlines()[0]
    assert cli("pipeline", source, "--plain").stdout == done.stdout
    bundle = ggxf_proj.Bundle.open(tmp_path)
    assert grid_steps(bundle) == ["hgridshift"] and len(bundle.files) == 4
    assert_fit_for_proj_data(bundle)
