"""Signs, units and kinds of data, as each format states them."""

import json
import shutil
import struct

import numpy as np
import pytest
import rasterio
from foreign_grids import GEOID, NODES, date, write_b, write_raster
from running import assert_close, in_pyproj, in_radians, published

import ggxf_proj

NAD83 = {"source_crs": 4269, "target_crs": 4152}
SHIFTS = ["latitudeOffset", "longitudeOffset"]
LAT, LON = np.array([[40, 42, 40.5], [10, 13, 12]])
AT_NODES = NODES[[0, 4, 1], [0, 6, 4]]


@pytest.fixture
def run(tmp_path):
    def run(source, **options):
        written = ggxf_proj.import_grid(source, tmp_path / "out.ggxf", force=True, **options)
        return written.files[0], "\n".join(written.warnings)

    return run


def assert_has_nodes(path, name="geoidHeight", factor=1):
    assert ggxf_proj.sample(path, LAT, LON)[name] == pytest.approx(factor * AT_NODES, abs=1e-5)


def write_nadcon(path, values, order="<"):
    rows, columns = values.shape
    header = b"NADCON EXTRACTED REGION".ljust(56) + b"NADGRD  "
    header += struct.pack(f"{order}3i5f", columns, rows, 1, -100, 0.05, 40, 0.05, 0)
    body = np.pad(values, ((0, 0), (1, 0))).astype(f"{order}f4").tobytes()
    path.write_bytes(header.ljust(4 * columns + 4, b"\0") + body)
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("named", [["las"], ["los"], ["las", "los"], ["los", "las"]])
def test_nadcon_shifts_go_west(run, tmp_path, order, named):
    row, column = np.mgrid[:5, :25]
    write_nadcon(tmp_path / "hp.las", row, order)
    write_nadcon(tmp_path / "hp.los", column, order)
    path, _ = run([tmp_path / f"hp.{extension}" for extension in named], **NAD83)
    values = ggxf_proj.sample(path, 40.15, -99)
    assert [values[name] for name in SHIFTS] == pytest.approx([3, -20], abs=1e-9)


def test_half_a_nadcon_pair_is_refused(run, tmp_path):
    with pytest.raises(ggxf_proj.InputError, match=r"hp\.los"):
        run(write_nadcon(tmp_path / "hp.las", np.ones((5, 25))), **NAD83)


def test_ctable2_as_proj_reads_it(run, build, tmp_path):
    header = b"CTABLE V2.0".ljust(96, b"\0")
    header += struct.pack("<4d2i", *np.radians([10, 40, 0.5, 0.5]), 7, 5)
    values = np.dstack([NODES * 1e-6, NODES * -2e-7]).astype("<f4")
    (source := tmp_path / "a.ct2").write_bytes(header.ljust(160, b"\0") + values.tobytes())
    expected = in_radians(f"+proj=hgridshift +grids={source}").transform(41.2, 11.3)
    for is_west in (False, True):
        path, warnings = run(source, west_positive=is_west, **NAD83)
        assert_close(in_pyproj(build(path)).transform(41.2, 11.3), expected)
    assert "changes nothing" in warnings


def write_ntv2(path, bands):
    """Four bands make ordinary NTv2, and six make NRCan's wider records."""

    def records(**entries):
        formats = {int: "<i", float: "<d", bytes: "8s"}
        return b"".join(
            (key.ljust(8).encode() + struct.pack(formats[type(value)], value)).ljust(
                4 * len(bands), b"\0"
            )
            for key, value in entries.items()
        )

    axes = {"MAJOR_F": 6378137.0, "MINOR_F": 6356752.314}
    axes |= {"MAJOR_T": 6378137.0, "MINOR_T": 6356752.314}
    names = {"GS_TYPE": b"SECONDS ", "VERSION": b"1", "SYSTEM_F": b"A", "SYSTEM_T": b"B"}
    box = {"S_LAT": 40, "N_LAT": 42, "E_LONG": -13, "W_LONG": -10, "LAT_INC": 0.5, "LONG_INC": 0.5}
    header = records(NUM_OREC=11, NUM_SREC=11, NUM_FILE=1, **names, **axes)
    header += records(SUB_NAME=b"ALL", PARENT=b"NONE    ", CREATED=b"", UPDATED=b"")
    header += records(**{key: 3600.0 * value for key, value in box.items()}, GS_COUNT=35)
    nodes = np.dstack([np.broadcast_to(band, (5, 7))[:, ::-1] for band in bands])
    path.write_bytes(header + nodes.astype("<f4").tobytes() + records(END=b""))
    return path


def test_a_geoid_in_ntv2(run, tmp_path):
    source = write_ntv2(tmp_path / "a.gsb", [np.where(NODES[4, 0] == NODES, -999, NODES), 3, 4, 0])
    path, _ = run(source, **GEOID)
    assert ggxf_proj.sample(path, 40.5, 12)["geoidHeight"] == AT_NODES[2]
    assert np.isnan(ggxf_proj.sample(path, 42, 10)["geoidHeight"])
    with pytest.raises(ggxf_proj.OptionError, match="--content geoidModel"):
        run(source, source_crs=7843, target_crs=5711)


def test_nrcans_velocities(run, tmp_path):
    path, _ = run(write_ntv2(tmp_path / "a.gvb", [2, -1.5, NODES, 0.1, 0.1, 0.25]), source_crs=8254)
    assert_has_nodes(path, "velocityUp")
    values = ggxf_proj.sample(path, 41, 11)
    assert (values["velocityEast"], values["velocityNorth"]) == (2, -1.5)
    assert set(ggxf_proj.open(path).parameters.values()) == {"mm/yr"}


def test_unknown_accuracies_leave_the_shifts_whole(run, build, tmp_path):
    accuracies = np.where(np.arange(7) == 2, -1, 0.05)
    source = write_ntv2(tmp_path / "a.gsb", [NODES, -4, accuracies, accuracies])
    bundle = build(run(source, **NAD83)[0])
    expected = (41 + NODES[2, 2] / 3600, 11 + 4 / 3600)
    assert_close(in_pyproj(bundle).transform(41, 11), expected)


def write_isg(path, entries, values=NODES[::-1], preamble=""):
    entries = {"nrows": values.shape[0], "ncols": values.shape[1], "ISG format": 2.0} | entries
    header = "".join(f"{key:<15}= {value}\n" for key, value in entries.items())
    rows = "\n".join(" ".join(map(str, row)) for row in values)
    path.write_text(f"{preamble}begin_of_head ===\n{header}end_of_head ===\n{rows}\n", "utf-8")
    return path


def bounds(*values, axes=("lat", "lon")):
    keys = [f"{axis} {end}" for axis in axes for end in ("min", "max")]
    return dict(zip([*keys, *(f"delta {axis}" for axis in axes)], values, strict=True))


@pytest.mark.parametrize(
    "entries",
    [
        bounds(40, 42, 10, 13, 0.5, 0.5),
        bounds(39.75, 42.25, 9.75, 13.25, 0.5, 0.5),
        bounds(*(f"{angle}'00\"" for angle in "39°45 42°15 9°45 13°15 0°30 0°30".split())),
    ],
)
def test_isg_bounds_are_nodes_or_borders(run, tmp_path, entries):
    entries = entries | {"EPSG code": 7912, "tide system": "mean-tide", "nodata": "---"}
    source = write_isg(tmp_path / "a.isg", entries, preamble="Licence and citation.\n" * 200)
    path, _ = run(source, target_crs=5714)
    assert_has_nodes(path)
    assert ggxf_proj.info(path)["tide_system"] == "meanTide"


def test_isg_with_rounded_minutes_and_feet(run, tmp_path):
    entries = bounds(39.9917, 40.0750, 9.9917, 10.1083, 0.0167, 0.0167) | {"units": "feet"}
    path, _ = run(write_isg(tmp_path / "a.isg", entries | {"ISG format": 1.01}), **GEOID)
    assert ggxf_proj.sample(path, 40 + 1 / 60, 10 + 4 / 60)["geoidHeight"] == pytest.approx(
        NODES[1, 4], abs=1e-8
    )
    assert ggxf_proj.open(path).parameters == {"geoidHeight": "foot"}


def test_a_projected_isg(run, tmp_path):
    entries = bounds(5e6, 5004000, 5e5, 506000, 1000, 1000, axes=("north", "east"))
    entries |= {"coord type": "projected", "coord units": "meters", "EPSG code": 25832}
    path, _ = run(write_isg(tmp_path / "a.isg", entries), target_crs=5714)
    assert ggxf_proj.sample(path, 504000, 5001000)["geoidHeight"] == pytest.approx(NODES[1, 4])


def write_byn(path, order="<", size=4, kind=1, description=0, scale=1, step=1800):
    box = np.array([144000, 144000 + 4 * step, 36000, 36000 + 6 * step, step, step]) * scale
    header = struct.pack(f"{order}4i4hd2h4x", *box.astype(int), 0, kind, 1000.0, size, 2)
    header += struct.pack(f"{order}6h16xh", description, 0, 0, 0, order == "<", scale > 1, 2)
    values = (NODES[::-1] * 1000).round().astype(f"{order}i{size}")
    values[0, 0] = 32767 if size == 2 else 9999000
    path.write_bytes(header.ljust(80, b"\0") + values.tobytes())
    return path


@pytest.mark.parametrize(
    "form", [{}, {"order": ">"}, {"size": 2}, {"scale": 1000, "step": 7.5}], ids=str
)
def test_byns_header(run, tmp_path, form):
    path, warnings = run(write_byn(tmp_path / "a.byn", **form), source_crs=8254)
    step = form.get("step", 1800) / 3600
    values = ggxf_proj.sample(path, [40 + step, 40 + 3.9 * step], [10 + 4 * step, 10 + step / 9])
    assert values["geoidHeight"] == pytest.approx([NODES[1, 4], np.nan], nan_ok=True)
    assert "CGVD2013" in warnings and ggxf_proj.info(path)["tide_system"] == "zeroTide"


@pytest.mark.parametrize(
    ("form", "words"),
    [({"description": 2}, "velocities"), ({"description": 1}, "error"), ({"kind": 4}, "gravity")],
)
def test_a_byn_of_another_kind_is_no_geoid(run, tmp_path, form, words):
    with pytest.raises(ggxf_proj.OptionError, match=words):
        run(write_byn(tmp_path / "a.byn", **form), **GEOID)


def test_gtx_in_millimetres(run, tmp_path):
    header = struct.pack(">4d2i", 40, 10, 0.5, 0.5, 5, 7)
    (source := tmp_path / "a.gtx").write_bytes(header + (NODES * 8).astype(">f4").tobytes())
    options = {"content": "verticalOffsets", "source_crs": 7968, "target_crs": 5703}
    assert "look too large" in run(source, interpolation_crs=4269, **options)[1]
    path, warnings = run(source, interpolation_crs=4269, unit="mm", **options)
    assert_has_nodes(path, "heightOffset", 8)
    assert "assumed" not in warnings


def test_west_positive_shifts_of_a_raster(run, tmp_path):
    options = NAD83 | {"content": "geographic2dOffsets", "unit": "arcsec", "parameters": SHIFTS}
    pair = [write_b(tmp_path / name, "<") for name in ("north.b", "west.b")]
    for source in (write_raster(tmp_path / "a.tif", [NODES, NODES], crs="EPSG:4269"), pair):
        assert "--west-positive" in run(source, **options)[1]
        path, _ = run(source, west_positive=True, **options)
        assert_has_nodes(path, "latitudeOffset")
        assert_has_nodes(path, "longitudeOffset", -1)


def test_west_positive_longitudes_of_a_raster(run, tmp_path):
    options = GEOID | {"unit": "m", "west_positive": True, "interpolation_crs": 4326}
    path, _ = run(write_raster(tmp_path / "a.tif", [NODES], crs=None), **options)
    assert ggxf_proj.sample(path, LAT, -LON)["geoidHeight"] == pytest.approx(AT_NODES)
    with pytest.raises(ggxf_proj.OptionError, match="leave out --west-positive"):
        run(write_raster(tmp_path / "b.tif", [NODES]), **options)


def test_a_sign_on_an_unnamed_band_is_not_heeded(run, tmp_path):
    source = write_raster(tmp_path / "a.tif", [1, NODES], tags={"TYPE": "HORIZONTAL_OFFSET"})
    with rasterio.open(source, "r+") as raster:
        raster.update_tags(2, positive_value="west")
    path, warnings = run(source, target_crs=4258)
    longitude = in_radians(f"+proj=hgridshift +grids={source}").transform(40.5, 12)[1]
    assert longitude > 12 and "positive_value" in warnings
    assert_has_nodes(path, "longitudeOffset")
    assert_has_nodes(run(source, target_crs=4258, west_positive=True)[0], "longitudeOffset", -1)


def test_proj_db_knows_a_grid_by_name(run, build, tmp_path):
    tags = {"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "target_crs_epsg_code": "9672"}
    source = tmp_path / "no_kv_CD_above_Ell_ETRS89_v2021a.tif"
    write_raster(source, [NODES], crs="EPSG:4258", tags=tags, names=["vertical_offset"])
    path, warnings = run(source)
    assert "proj.db" in warnings
    depth = in_pyproj(build(path)).transform(40.5, 12, 100)[2]
    assert depth == pytest.approx(NODES[1, 4] - 100, abs=1e-4)
    renamed = shutil.copy(source, tmp_path / "chart.tif")
    assert_has_nodes(run(renamed, content="hydroidModel")[0], "hydroidHeight")
    path, warnings = run(write_ntv2(tmp_path / "ausgeoid2020_20180201.gsb", [NODES, 3, 4, 0]))
    assert_has_nodes(path)
    assert "from GDA2020 to AHD height" in warnings


def test_a_geoid_in_the_second_band(run, tmp_path):
    source = write_raster(tmp_path / "a.tif", [7, NODES], names=["", "geoid_undulation"])
    assert_has_nodes(run(source, **GEOID)[0])


def test_target_crs_overrides_a_deformation_models(run, tmp_path):
    write_raster(tmp_path / "up.tif", [1.0], names=["vertical_offset"])
    component = {
        "displacement_type": "vertical",
        "extent": {"parameters": {"bbox": [10, 40, 13, 42]}},
        "spatial_model": {"interpolation_method": "bilinear", "filename": "up.tif"},
        "time_function": {"type": "step", "parameters": {"step_epoch": date(2005)}},
    }
    master = {
        "file_type": "deformation_model_master_file",
        **dict.fromkeys(("source_crs", "definition_crs"), "EPSG:4979"),
        "target_crs": "local:unknown",
        "time_extent": {"first": date(2000), "last": date(2020)},
        "components": [component],
    }
    (source := tmp_path / "master.json").write_text(json.dumps(master))
    with pytest.raises(ggxf_proj.InputError, match="--target-crs"):
        run(source)
    assert ggxf_proj.open(run(source, target_crs=7912)[0]).target_crs.to_epsg() == 7912


def test_a_bottom_up_tiff(run):
    source = published("proj-awkward/test_vgrid_bottomup_with_scale.tif")
    path, _ = run(source, unit="m", **GEOID)
    assert ggxf_proj.sample(path, 52.5, 4.5)["geoidHeight"] == 11.5


@pytest.mark.parametrize(
    ("name", "operator", "points"),
    [
        (
            "test_hgrid_with_subgrid",
            "hgridshift",
            [[51.17, 51.6, 44.55, 44.9], [-115.54, -115.2, -80.5, -80]],
        ),
        ("us_noaa_nadcon5_nad83_2007_nad83_2011_alaska_extract", "gridshift", [[61.5], [-158]]),
    ],
)
@pytest.mark.slow
def test_tiffs_of_several_grids(run, build, name, operator, points):
    source = published(f"proj-awkward/{name}.tif")
    ours = in_pyproj(build(run(source, target_crs=6319 if "noaa" in name else 4269)[0]))
    theirs = in_radians(f"+proj={operator} +grids={source}")
    points = (*np.array(points), np.zeros(len(points[0])))
    assert_close(ours.transform(*points), theirs.transform(*points))
    for transformer in (ours, theirs):
        assert not np.isfinite(transformer.transform(61.75, -157.33, 0)).all()
