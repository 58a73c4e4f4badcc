"""``transform`` and ``sample`` on files of points. The geoid is 30.25 m at 41°N, 11°E."""

import io

import models
import numpy as np
import pyproj
import pytest
from running import EXAMPLES, assert_close, cli

import ggxf_proj
from ggxf_core.encodings.cells.decimals import formatted, parsed

MOTION = EXAMPLES / "vale-motion.yaml"


@pytest.fixture
def geoid(save):
    return save(models.geoid())


def through(path, text, function=ggxf_proj.transform, **options):
    output = io.StringIO()
    tally = function(path, io.StringIO(text), output, **options)
    return output.getvalue(), tally


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("41 11 100 a  b\n# note\n\n41 11 0\n", "41 11 69.75000 a  b\n# note\n\n41 11 -30.25000\n"),
        ("41\t11\t100\n", "41\t11\t69.75000\n"),
        ("41d00'N 11d0'0\"E 100", "41d00'N 11d0'0\"E 69.75000\n"),
        ('id,Lon,Lat,h\n"a,""b""",11,41,100\n', 'id,Lon,Lat,h\n"a,""b""",11,41,69.75000\n'),
        (
            "Survey 7\n Latitude (deg) ; LON ;Height\n41,0;11,0;100,5\n",
            "Survey 7\n Latitude (deg) ; LON ;Height\n41,0;11,0;70,25000\n",
        ),
        ("", ""),
    ],
)
def test_only_the_coordinates_that_change_are_rewritten(geoid, given, expected):
    assert through(geoid, given)[0] == expected


def test_options_choose_columns_direction_and_order(geoid):
    assert through(geoid, "p 100 11 41\n", columns=[4, 3, 2])[0] == "p 69.75000 11 41\n"
    assert through(geoid, "a,b,c\n41,11,100\n", columns=["a", "b", "c"], decimals=2)[0].endswith(
        ",69.75\n"
    )
    assert through(geoid, "41 11 69.75\n", inverse=True)[0] == "41 11 100.00000\n"
    assert through(geoid, "11 41 100\n", always_xy=True)[0] == "11 41 69.75000\n"


@pytest.mark.parametrize(
    "epoch", ["2025.0", "2025-01-01", "2025-01-01T00:00:00Z", "1 Jan 2025", "20250101"]
)
def test_epochs_are_years_or_dates(epoch):
    row = (
        through(MOTION, f"lat,lon,h,date\n36.5,-39.25,100,{epoch}\n")[0].splitlines()[1].split(",")
    )
    assert_close(map(float, row[:3]), (36.4999990988, -39.2499921867, 100.12))
    assert row[3] == epoch


def test_related_crss_are_converted_without_a_ballpark_step(geoid):
    east, north = pyproj.Proj("EPSG:32632")(11, 41)
    row = through(geoid, f"{east} {north} 100\n", from_crs="EPSG:32632")[0]
    assert_close(map(float, row.split()), (41, 11, 69.75))
    row = through(geoid, "41 11 100\n", to_crs="EPSG:32632+3855")[0]
    assert_close(map(float, row.split()), (east, north, 69.75), (1, 1, 1))
    with pytest.raises(ggxf_proj.OptionError, match="not on the datum"):
        through(geoid, "41 11 100\n", from_crs="+proj=longlat +ellps=bessel")
    with pytest.raises(ggxf_proj.OptionError, match="heights of"):
        through(geoid, "41 11 100\n", to_crs="EPSG:32632+5703")


def test_failed_points_are_marked_counted_and_explained(save):
    values = np.full((5, 6, 3), 0.01)
    values[0, 0] = np.nan
    functions = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    path = save(
        models.deformation(
            models.group(
                models.box(40, 10, 42, 13, list(values.T.swapaxes(1, 2))), timeFunctions=functions
            )
        )
    )
    lines = ["41.5,12,0,2001", "50,12,0,2001", "40.1,10.1,0,2001", "41.5,12,0,", "41.5,x,0,2001"]
    text = "\n".join(["lat,lon,h,epoch", *lines])
    output, tally = through(path, text, status=True)
    rows = [line.split(",") for line in output.splitlines()[1:]]
    assert [row[-1] for row in rows] == ["ok", "outside", "hole", "epoch", "unreadable"]
    assert [row[2] for row in rows] == ["0.01000", *["nan"] * 4]
    assert (tally.points, tally.failed) == (5, 4) and "line 6: unreadable: 'x'" in str(tally)


@pytest.mark.slow
def test_swapped_axes_get_a_hint_and_exit_1(geoid):
    for name in ("transform", "sample"):
        done = cli(name, geoid, stdin="11 41 100\n")
        assert done.returncode == 1 and "swapped" in done.stderr and "# outside" in done.stdout


@pytest.mark.slow
def test_what_is_missing_or_ambiguous_is_named(geoid):
    assert "no height column" in cli("transform", geoid, stdin="lat,lon\n41,11\n").stderr
    assert "--epoch" in cli("transform", MOTION, stdin="36.5 -39.25 100\n").stderr
    assert (
        "day/month or month/day"
        in cli("transform", MOTION, stdin="36.5 -39.25 100 01/02/2020\n").stderr
    )
    assert (
        "thousands or decimals"
        in cli("transform", geoid, stdin='lat,lon,h\n41.0,11.0,"1,234"\n').stderr
    )
    assert "could both be" in cli("transform", geoid, stdin="lat,lon,h,elev\n41,11,1,2\n").stderr
    assert "taken as zero" in cli("transform", MOTION, stdin="lat,lon,t\n36.5,-39.25,2020\n").stderr


def test_sample_appends_a_column_for_each_parameter(geoid):
    output, _ = through(geoid, "name,lat,lon\nA,41,11\n", ggxf_proj.sample_points)
    assert output == "name,lat,lon,geoidHeight\nA,41,11,30.2500000\n"


def test_a_long_file_keeps_its_order_across_chunks(geoid):
    lat, lon, height = (
        np.random.default_rng(1).uniform([40, 10, -99], [42, 13, 999], (60_000, 3)).T.round(7)
    )
    text = "".join(
        f"{a:.7f} {b:.7f} {c:.7f} p{n}\n"
        for n, (a, b, c) in enumerate(zip(lat, lon, height, strict=True))
    )
    rows = [line.split() for line in through(geoid, text)[0].splitlines()]
    assert [row[3] for row in rows] == [f"p{n}" for n in range(60_000)]
    assert np.abs([float(row[2]) for row in rows] - height + models.plane(lat, lon)).max() < 2e-5


def test_whole_columns_read_and_print_as_python_does():
    random = np.random.default_rng(2)
    values = random.normal(size=5000) * 10.0 ** random.integers(-3, 5, 5000)
    for decimals in (1, 5, 9):
        cells = [f"{value:.{decimals}f}" for value in values]
        assert parsed(cells, ".").tolist() == [float(cell) for cell in cells]
        printed = formatted(values, decimals, ".")
        assert np.mean([float(a) == float(b) for a, b in zip(printed, cells, strict=True)]) > 0.999
        assert np.abs(np.array(printed, float) - values).max() < 0.51 * 10.0**-decimals
    for cell in (
        "1-2.0",
        ".-5",
        "1.2.3",
        "1 2.0",
        "-.",
        "--1.0",
        "1e3",
        "1_0.0",
        "",
        "12345678901234567.8",
    ):
        assert parsed(["1.0", cell], ".") is None


def test_a_remark_that_holds_the_names_of_axes_is_no_header(geoid):
    assert through(geoid, '41,11,100,"x y"\n')[0] == '41,11,69.75000,"x y"\n'
