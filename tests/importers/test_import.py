"""``import`` of binary grids and of PROJ's own files."""

import json
import shutil
import struct

import models
import numpy as np
import pyproj
import pytest
import rasterio
from foreign_grids import DECAY, GEOID, KNOTS, NODES, date, write_b, write_raster
from proj_grids import STEPS, assert_agrees_with_proj
from running import EXAMPLES, SYSTEM_PROJ, assert_close, cli, in_pyproj, in_radians, need, published

import ggxf_proj

DEBIAN = {
    "BETA2007.gsb": (4314, 4258),
    "CHENYX06.gsb": (4149, 4150),
    "CHENYX06a.gsb": (4149, 4150),
    "CHENYX06_etrs.gsb": (4149, 4258),
    "ntf_r93.gsb": (4275, 4171),
    "nzgd2kgrid0005.gsb": (4272, 4167),
    "egm96_15.gtx": (4979, 5773),
}


@pytest.fixture
def imported(tmp_path):
    def run(source, **options):
        output = ggxf_proj.import_grid(
            source, tmp_path / "imported.ggxf", force=True, **options
        ).files[0]
        assert ggxf_proj.validate(output).passed
        return output

    return run


def assert_is_the_plane(path, name="geoidHeight"):
    lat, lon = np.array([[40, 42, 40.3, 41.7], [10, 13, 12.9, 10.2]])
    assert ggxf_proj.sample(path, lat, lon)[name] == pytest.approx(models.plane(lat, lon), abs=1e-6)
    assert np.isnan(ggxf_proj.sample(path, 39.99, 10)[name])


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.slow
def test_projs_geodetic_tiffs(imported, build, name):
    path = published(f"proj/{name}")
    # PROJ's own use of NGS's geoids is bilinear.
    model = imported(path, interpolation="bilinear" if name.startswith("us_noaa_g") else None)
    bundle = build(model, **({"target_epoch": 2021} if "vel" in name else {}))
    assert_agrees_with_proj(bundle, path, STEPS[name])


@pytest.mark.parametrize("name", DEBIAN)
@pytest.mark.slow
def test_the_ntv2_and_gtx_grids_of_the_system(imported, build, name):
    need((path := SYSTEM_PROJ / name).exists(), "the package proj-data")
    options = dict(zip(("source_crs", "target_crs"), DEBIAN[name], strict=True))
    options |= {"content": "geoidModel"} if name.endswith("gtx") else {}
    steps = f"+proj={'v' if name.endswith('gtx') else 'h'}gridshift +grids={{}}"
    assert_agrees_with_proj(build(imported(path, **options)), path, steps)


def test_ntv2_sub_grids_accuracies_and_west_positive_longitudes(imported, tmp_path):
    def records(**entries):
        kinds = {
            int: lambda v: struct.pack("<ixxxx", v),
            float: struct.Struct("<d").pack,
            str: lambda v: v.ljust(8).encode(),
        }
        return b"".join(key.ljust(8).encode() + kinds[type(v)](v) for key, v in entries.items())

    def grid(name, parent, south, west, step, shift):
        box = {
            "S_LAT": south,
            "N_LAT": south + 2 * step,
            "E_LONG": -west - 2 * step,
            "W_LONG": -west,
        }
        seconds = {
            key: 3600.0 * value
            for key, value in (box | {"LAT_INC": step, "LONG_INC": step}).items()
        }
        nodes = [[shift, column, 0.05, 0.07] for _ in range(3) for column in range(3)]
        return (
            records(SUB_NAME=name, PARENT=parent, CREATED="", UPDATED="", **seconds, GS_COUNT=9)
            + np.array(nodes, "<f4").tobytes()
        )

    header = records(
        NUM_OREC=11,
        NUM_SREC=11,
        NUM_FILE=2,
        GS_TYPE="SECONDS",
        VERSION="1",
        SYSTEM_F="ED50",
        SYSTEM_T="ETRS89",
        MAJOR_F=6378388.0,
        MINOR_F=6356911.946,
        MAJOR_T=6378137.0,
        MINOR_T=6356752.314,
    )
    path = tmp_path / "a.gsb"
    path.write_bytes(
        header
        + grid("WIDE", "NONE", 40, 10, 1, 1)
        + grid("FINE", "WIDE", 40, 10, 0.25, 2)
        + records(END="")
    )
    values = ggxf_proj.sample(
        imported(path, source_crs=4230, target_crs=4258), [41.5, 40.25], [12, 10]
    )
    assert values["latitudeOffset"].tolist() == [1, 2] and values["longitudeOffset"].tolist() == [
        0,
        -2,
    ]
    assert values["longitudeOffsetUncertainty"] == pytest.approx(0.07)
    with pytest.raises(ggxf_proj.OptionError, match="swapped"):
        imported(path, source_crs=4258, target_crs=4230)
    with pytest.raises(ggxf_proj.OptionError, match="--source-crs and --target-crs"):
        imported(path)


@pytest.mark.slow
def test_linzs_deformation_model(imported, build):
    master = published("ogc/new-zealand/nzdm/nz_linz_nzgd2000-20180701.json")
    bundle = build(imported(master))
    random = np.random.default_rng(1)
    points = random.uniform([-47, 166, 0, 1999], [-40, 176, 100, 2019], (4000, 4)).T
    points[:, :500] = random.uniform([-43, 172.5, 0, 2016.8], [-41.5, 174.5, 0, 2017.2], (500, 4)).T
    points[1, -200:] = random.uniform(-180, -170, 200)
    steps = f"+proj=defmodel +model={master.name}"
    pyproj.datadir.append_data_dir(master.parent)
    assert_close(in_pyproj(bundle).transform(*points), in_radians(steps).transform(*points))
    assert (
        "Creative Commons" in ggxf_proj.info(bundle.directory.parent / "imported.ggxf")["license"]
    )


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("constant", {}),
        ("velocity", {"reference_epoch": date(2005)}),
        ("step", {"step_epoch": date(2005)}),
        ("reverse_step", {"step_epoch": date(2005)}),
        ("exponential", DECAY),
        ("exponential", DECAY | {"end_epoch": date(2010)}),
        *(
            ("piecewise", {"before_first": before, "after_last": after, "model": KNOTS})
            for before in ("zero", "constant", "linear")
            for after in ("zero", "constant", "linear")
        ),
    ],
)
def test_each_time_function_of_defmodel(imported, tmp_path, kind, parameters):
    grid = write_raster(
        tmp_path / "up.tif", [1.0], tags={"TYPE": "DEFORMATION_MODEL"}, names=["vertical_offset"]
    )
    extent = {"type": "bbox", "parameters": {"bbox": [10, 40, 13, 42]}}
    component = {
        "displacement_type": "vertical",
        "uncertainty_type": "none",
        "extent": extent,
        "spatial_model": {
            "type": "GeoTIFF",
            "interpolation_method": "bilinear",
            "filename": str(grid),
        },
        "time_function": {"type": kind, "parameters": parameters},
    }
    master = {
        "file_type": "deformation_model_master_file",
        "format_version": "1.0",
        **dict.fromkeys(("source_crs", "definition_crs"), "EPSG:4979"),
        "target_crs": "EPSG:7912",
        "vertical_offset_unit": "metre",
        "extent": extent,
        "time_extent": {"first": date(2000), "last": date(2020)},
        "components": [component],
    }
    (path := tmp_path / "master.json").write_text(json.dumps(master))
    epochs = np.arange(2000, 2020, 0.25)
    expected = in_radians(f"+proj=defmodel +model={path}").transform(
        *np.broadcast_arrays(41, 11, 0, epochs)
    )[2]
    assert ggxf_proj.sample(imported(path), 41, 11, epoch=epochs)[
        "displacementUp"
    ] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", [(), (1,)])
def test_ngs_b_in_either_byte_order(imported, tmp_path, order, kind):
    path = imported(write_b(tmp_path / "grid", order, kind=kind), **GEOID)
    assert_is_the_plane(path)
    assert ggxf_proj.info(path)["groups"][0]["interpolation"] == "biquadratic"


def test_several_files_are_regions_or_parameters(imported, tmp_path):
    files = [
        write_b(tmp_path / f"{n}.b", ">", NODES + n, corner)
        for n, corner in enumerate([(40, 10), (40, 10), (-20, 190), (-20, 190)])
    ]
    values = ggxf_proj.sample(imported(files[::2], **GEOID), [40, -20], [10, -170])
    assert values["geoidHeight"].tolist() == [30, 32]
    options = {
        "content": "deviationsOfTheVertical",
        "interpolation_crs": 9990,
        "unit": "arc-second",
    }
    values = ggxf_proj.sample(
        imported(files, parameters=["deviationNorth", "deviationEast"], **options),
        [40, -20],
        [10, -170],
    )
    assert (values["deviationNorth"].tolist(), values["deviationEast"].tolist()) == (
        [30, 32],
        [31, 33],
    )
    files[0].write_bytes(files[0].read_bytes()[:-5])
    with pytest.raises(ggxf_proj.InputError, match="5 rows of 7 values need"):
        imported(files[0], **GEOID)


def gtx(path):
    path.write_bytes(struct.pack(">4d2i", 40, 10, 0.5, 0.5, 5, 7) + NODES.astype(">f4").tobytes())


def ngs_bin(path):
    path.write_bytes(
        struct.pack("<4d3i", 40, 10, 0.5, 0.5, 5, 7, 1) + NODES.astype("<f4").tobytes()
    )


def byn(path):
    header = struct.pack("<4i4hdh", 144000, 151200, 36000, 46800, 1800, 1800, 0, 1, 1000.0, 4)
    header += struct.pack("<6x7h", 0, 0, 0, 0, 1, 0, 0)
    path.write_bytes(header.ljust(80, b"\0") + (NODES[::-1] * 1000).astype("<i4").tobytes())


def isg(path):
    facts = {
        "lat min": 39.75,
        "lat max": 42.25,
        "lon min": 9.75,
        "lon max": 13.25,
        "delta lat": 0.5,
        "delta lon": 0.5,
        "nrows": 5,
        "ncols": 7,
        "nodata": -9999,
        "ISG format": 1.0,
    }
    lines = [
        "begin_of_head ===",
        "model name : TEST",
        *(f"{key:<11}= {value}" for key, value in facts.items()),
        "end_of_head ===",
    ]
    path.write_text("\n".join(lines + [" ".join(map(str, row)) for row in NODES[::-1]]) + "\n")


@pytest.mark.parametrize(
    ("name", "write"), [("a.gtx", gtx), ("a.bin", ngs_bin), ("a.byn", byn), ("a.isg", isg)]
)
def test_formats_whose_datum_gdal_makes_up(imported, tmp_path, name, write):
    write(path := tmp_path / name)
    options = GEOID | {"source_crs": 6319}
    assert_is_the_plane(output := imported(path, **options))
    assert ggxf_proj.open(output).interpolation_crs.to_epsg() == 6318
    assert_is_the_plane(imported(shutil.copy(path, tmp_path / "renamed.dat"), **options))
    with pytest.raises(ggxf_proj.OptionError, match="--interpolation-crs"):
        imported(path, content="verticalOffsets", source_crs=5702, target_crs=5703, unit="metre")


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid", "ENVI"])
def test_a_plain_raster_has_its_nodes_at_pixel_centres(imported, tmp_path, driver):
    assert_is_the_plane(
        imported(write_raster(tmp_path / "a.grid", [NODES], driver), unit="m", **GEOID)
    )


@pytest.mark.slow
def test_what_is_missing_is_named_by_its_option(tmp_path):
    one, two = (
        write_raster(tmp_path / "a.tif", [NODES]),
        write_raster(tmp_path / "b.tif", [1, 2], crs=None),
    )
    crss = ("--source-crs", "EPSG:4326", "--target-crs", "EPSG:4258")
    offsets = (two, "--content", "geographic2dOffsets", *crss, "--unit", "arc-second")
    geoid = (
        one,
        "--content",
        "geoidModel",
        "--source-crs",
        "EPSG:4979",
        "--target-crs",
        "EPSG:5773",
    )
    moving = (
        one,
        "--content",
        "deformationModel",
        *crss,
        "--unit",
        "m",
        "--parameter",
        "displacementUp",
    )
    for option, words in (
        ("--content", [one]),
        ("--source-crs", geoid[:3]),
        ("--target-crs", geoid[:5]),
        ("--unit", geoid),
        ("--interpolation-crs", offsets),
        ("--parameter", (*offsets, "--interpolation-crs", "EPSG:4326")),
        ("--metadata", moving),
    ):
        done = cli("import", *words, "-o", tmp_path / "out.ggxf")
        assert (
            done.returncode == 2 and option in done.stderr and not (tmp_path / "out.ggxf").exists()
        )


def test_metadata_supplies_the_header(imported, tmp_path):
    (metadata := tmp_path / "meta.yaml").write_text(
        "title: Uplift\nlicense: CC0\ninterpolationMethod: bicubic\n"
        "parameters: [{parameterName: displacementUp, unitName: mm, noDataFlag: 30}]\n"
        "timeFunctions: [{functionType: linear, functionReferenceEpoch: 2000}]\n"
    )
    raster = write_raster(tmp_path / "a.tif", [np.where(NODES == 29.25, 30, 2)])
    model = ggxf_proj.open(
        imported(
            raster, content="deformationModel", source_crs=4979, target_crs=7912, metadata=metadata
        )
    )
    assert (model.title, model.parameters) == ("Uplift", {"displacementUp": "millimetre"})
    assert model.sample([41.5, 40], [11, 13], epoch=2010)["displacementUp"] == pytest.approx(
        [20, np.nan], nan_ok=True
    )


@pytest.mark.slow
def test_the_rarer_forms_of_geodetic_tiff(imported, build, tmp_path):
    tags = {"TYPE": "HORIZONTAL_OFFSET", "target_crs_epsg_code": "4258"}
    path = write_raster(
        tmp_path / "west.tif",
        [NODES, 2.0],
        tags=tags,
        names=["latitude_offset", "longitude_offset"],
    )
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(2, positive_value="west")
    heights = write_raster(
        tmp_path / "up.tif",
        [NODES],
        tags=tags | {"TYPE": "ELLIPSOIDAL_HEIGHT_OFFSET"},
        names=["ellipsoidal_height_offset"],
    )
    unnamed = write_raster(tmp_path / "unnamed.tif", [NODES, 2.0], tags=tags)
    for source, operator in ((path, "hgridshift"), (heights, "gridshift"), (unnamed, "hgridshift")):
        expected = in_radians(f"+proj={operator} +grids={source}").transform(41.2, 11.3, 5)
        assert_close(in_pyproj(build(imported(source))).transform(41.2, 11.3, 5), expected)


def test_a_bundles_own_grid_comes_back(imported, build):
    bundle = build(EXAMPLES / "vale-geoid.yaml")
    back = build(imported(bundle.directory / "vale-geoid.tif"))
    assert_close(in_pyproj(back).transform(36.6, -38.7, 250), (36.6, -38.7, 218.1444))
