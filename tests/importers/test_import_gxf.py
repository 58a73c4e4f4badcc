"""GXF-3. The grid of the specification's examples rises by 1 along x and by 10 along y."""

import numpy as np
import pyproj
import pytest
import rasterio
from gxf_files import GRID, PROJECTIONS, gxf, projection

import ggxf_proj

STORED = {
    1: GRID,
    -1: GRID.T,
    2: GRID[::-1].T,
    -2: GRID[::-1],
    3: GRID[::-1, ::-1],
    -3: GRID[::-1, ::-1].T,
    4: GRID[:, ::-1].T,
    -4: GRID[:, ::-1],
}
ANY = {"content": "producerDefinedContent", "unit": "unity"}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "a.gxf").write_text(text)
        crs = {} if "#MAP_PROJECTION" in text else {"interpolation_crs": 32631}
        ggxf_proj.import_grid(
            tmp_path / "a.gxf", tmp_path / "a.ggxf", force=True, **ANY | crs | options
        )
        return ggxf_proj.open(tmp_path / "a.ggxf")

    return run


@pytest.mark.parametrize(
    ("digits", "repeats"), [(0, False), (1, False), (3, False), (2, True), (5, True)]
)
@pytest.mark.parametrize("sense", STORED)
def test_every_sense_and_compression_reads_the_same(read, sense, digits, repeats):
    along, between = (20, 50) if STORED[sense].shape == GRID.shape else (50, 20)
    text = gxf(
        STORED[sense],
        digits,
        repeats,
        SENSE=sense,
        XORIGIN=1000,
        YORIGIN=7000,
        PTSEPARATION=along,
        RWSEPARATION=between,
    )
    x, y = np.meshgrid(1000 + 20 * np.arange(6), 7000 + 50 * np.arange(4))
    assert read(text).sample(x, y)["value"] == pytest.approx(GRID, abs=1e-9)


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_gdals_driver_does_not_turn_a_grid_that_is_stored_in_columns(tmp_path):
    (tmp_path / "a.gxf").write_text(gxf(STORED[-1], SENSE=-1, XORIGIN=1000, YORIGIN=7000))
    with rasterio.open(tmp_path / "a.gxf") as raster:
        assert raster.shape != GRID.shape


def test_the_specifications_compressed_values(read):
    text = '#POINTS\n2\n#ROWS\n2\n#TRANSFORM\n0.005,-3.835\n#GTYPE\n3\n#GRID\n(L2(/.\n"""%%\'(bZ\n'
    values = read(text).sample([0, 1, 0, 1], [0, 0, 1, 1])["value"]
    assert values == pytest.approx([135.28, 122.21, 145.38, 145.38])


def test_rotation_is_counter_clockwise_about_the_bottom_left_node(read):
    model = read(gxf(STORED[-2], SENSE=-2, ROTATION=30, XORIGIN=100, YORIGIN=200))
    cos, sin = np.sqrt(0.75), 0.5
    assert model.sample(100 + 4 * cos - 2 * sin, 200 + 4 * sin + 2 * cos)["value"] == pytest.approx(
        24
    )


def test_dummies_transform_and_units(read):
    holed = np.where(GRID < 2, np.nan, GRID)
    for text in (
        gxf(
            np.nan_to_num(holed, nan=-9999),
            DUMMY="-9999.0",
            TRANSFORM='0.5 100 "mm"',
            UNIT_LENGTH="km,1000",
        ),
        gxf(holed, 2, True, TRANSFORM='0.5,100,"mm"', UNIT_LENGTH='"kilo metre",1000'),
    ):
        model = read(text, unit=None)
        assert model.parameters == {"value": "millimetre"}
        assert model.sample([500, 4000], [500, 2000])["value"] == pytest.approx(
            [np.nan, 112], nan_ok=True
        )


@pytest.mark.parametrize(("code", "method", "parameters"), PROJECTIONS)
def test_the_projections_of_table_1(read, code, method, parameters):
    crs = pyproj.CRS(code)
    found = read(projection(crs, method, parameters)).interpolation_crs
    west, south, east, north = crs.area_of_use.bounds
    ours, theirs = (
        pyproj.Transformer.from_crs(crs.geodetic_crs, item, always_xy=True).transform(
            west + (east - west) % 360 / 3, (south + north) / 2
        )
        for item in (found, crs)
    )
    assert ours == pytest.approx(theirs, abs=1e-4) and found.datum == crs.datum


def test_the_belgian_lambert_has_the_turn_that_proj_leaves_out(read):
    """The expected values are the worked example of EPSG's Guidance Note 7-2."""
    crs, numbers = (
        pyproj.CRS(31300),
        "90,4.35693972222,49.8333333333,51.1666666667,150000.01,5400088.44",
    )
    found = read(projection(crs, "Lambert Conformal (2SP Belgium)", numbers)).interpolation_crs
    point = 50 + 40 / 60 + 46.461 / 3600, 5 + 48 / 60 + 26.533 / 3600
    assert pyproj.Transformer.from_crs(4313, found).transform(*point) == pytest.approx(
        (251763.20, 153034.13), abs=0.02
    )


def test_a_geographic_crs_by_name_and_eccentricity(read):
    text = gxf(
        GRID,
        MAP_PROJECTION='"NAD27"\n"NAD27",6378206.4,0.082271854,0\nA comment',
        XORIGIN=-90,
        YORIGIN=40,
    )
    assert (
        read(text).interpolation_crs.to_epsg() == 4267 and read(text).sample(42, -86)["value"] == 24
    )
    assert read(text.replace("6378206.4", "6378137")).interpolation_crs.to_epsg() is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gxf(GRID).replace("#POINTS\n6", "#POINTS\n5"), "line 12: a row ends within this line"),
        (gxf(GRID).replace("#ROWS\n4", "#ROWS\n5"), "24 values, but 5 rows of 6 need 30"),
        (gxf(GRID).replace("#ROWS\n4", "#ROWS\n3"), "a row too many"),
        (gxf(GRID).replace("21", "x"), "'x' is not a number"),
        (gxf(GRID, SENSE=5), "#SENSE must be"),
        (gxf(GRID, 2).replace("%%%&", "%% &"), "base-90"),
        (gxf(GRID, XORIGIN="1,500"), "thousands or decimals"),
        (gxf(GRID, TRANSFORM="0,5 100"), "takes a scale"),
        (gxf(GRID, MAP_PROJECTION='"a / b"\n"a",6378137,0,0\n"Robinson",0'), "not a method of GXF"),
        ('#POINTS\n9\n#ROWS\n2\n#GTYPE\n5\n#GRID\n"""""~~~~~%%%%%\n', "repeat is past the limit"),
        ("#POINTS\n999999\n#ROWS\n999999\n#GRID\n", "past the limit"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(ggxf_proj.InputError, match=cause):
        read(text)


def test_header_entries_may_be_quoted(read):
    entries = {"POINTS": 3, "ROWS": 2, "PTSEPARATION": 30.0, "XORIGIN": 5e5, "DUMMY": "1.0E30"}
    header = "".join(f'#{label}\n"{value}"\n' for label, value in entries.items())
    model = read(f'! A remark\n{header}##XMAX\n"500060"\n#GRID\n1 2 3\n4 5 1.0E30\n')
    (values,) = model.sample([500015, 500045], [0.5, 0.5]).values()
    assert values[0] == 3 and np.isnan(values[1])


def test_a_lambert_projection_may_end_before_its_false_northing(read):
    crs, numbers = pyproj.CRS(32122), "40.4333333333,41.7,39.6666666667,-82.5,600000"
    found = read(projection(crs, "Lambert Conic Conformal (2SP)", numbers)).interpolation_crs
    ours, theirs = (pyproj.Transformer.from_crs(4269, to).transform(41, -82) for to in (found, crs))
    assert ours == pytest.approx(theirs, abs=1e-4, rel=0)
