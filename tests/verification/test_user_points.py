"""``verify --points``, against NGS's published test cases and closed forms."""

import csv
import json

import numpy as np
import pytest
import yaml
from models import box, catmull_rom, geoid, grid, group, model, moved, offsets, parameter, plane
from running import EXAMPLES, cli, published

import ggxf_proj

STAND_IN = EXAMPLES / "stand-ins" / "geoid2022.yaml"
CASES = "ngs/NAPGD2022TestCases.beta_v0a.csv"
REGIONS = {"NA": (0, 170, (91, 181)), "AS": (-22, 172, (23, 22)), "GC": (5, 130, (18, 41))}


@pytest.fixture
def check(save, tmp_path):
    def run(text, content=None, **options):
        (tmp_path / "points.csv").write_text(text, "utf-8")
        path = save(content or geoid()) if not hasattr(content, "exists") else content
        return ggxf_proj.verify(path, points=tmp_path / "points.csv", **options)

    return run


def differences(report, what):
    return [item.difference for item in report.points.residuals if item.what == what]


def fitted(name, south, west, shape, lat, lon, values):
    """A grid of whole degrees, whose bicubic surfaces pass through the values that lie in it."""
    i, j = lat - south, lon - west
    inside = (i >= 0) & (i <= shape[0] - 1) & (j >= 0) & (j <= shape[1] - 1)
    rows, columns = (
        np.array([catmull_rom(np.outer(one, np.ones(4)), at, 0 * at + 1) for one in np.eye(count)])
        for count, at in zip(shape, (i[inside], j[inside]), strict=True)
    )
    # The least nodes that fit: a sum of each point's own weights.
    shares = np.linalg.solve((rows.T @ rows) * (columns.T @ columns), values[:, inside].T)
    nodes = [(rows * share) @ columns.T for share in shares.T]
    return grid([south, 1, 0, west, 0, 1], shape, lambda *_: tuple(nodes), name)


def through_ngs(error=0.0):
    """GEOID2022's layout, through NGS's test cases but for an ``error`` at Denver."""
    lines = published(CASES).read_text("latin-1").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    places = {row["Latitude_decdeg"]: row for row in rows}.values()
    headings = "Latitude_decdeg Longitude_decdeg SGEOID2022_m GQS_m DGEOID2022_mmperyear".split()
    table = np.array([[float(row[heading]) for row in places] for heading in headings])
    table[2] += [error * (row["Name"] == "Denver") for row in places]
    at = table[0], table[1] % 360
    static = [fitted(name, *region, *at, table[2:4]) for name, region in REGIONS.items()]
    rates = fitted("GL", -90, 0, (181, 361), *at, table[4:] / 1000)
    held = ["geoidHeight", "geoidQuasigeoidSeparation"]
    groups = [
        group(*static, name="SGEOID2022", method="bicubic", gridParameters=held),
        group(rates, name="DGEOID2022", method="bicubic", gridParameters=["geoidVelocity"]),
    ]
    names = [*held, parameter("geoidVelocity", "m/yr")]
    header = yaml.safe_load(STAND_IN.read_text())
    header = {key: value for key, value in header.items() if "Wkt" in key or "ontent" in key}
    return model("", names, groups, None, None, None) | header


@pytest.mark.slow
def test_ngs_test_cases_read_as_they_are(save):
    done = cli("verify", save(through_ngs(), "GEOID2022.ggxf"), "--points", published(CASES))
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Your points: 87 checked, 0 failed" in done.stdout
    assert "columns not used: Category, Ellipsoid_ht_m, DEFLEC2022_Eta_arcseconds" in done.stdout
    for text in ("geoidVelocity", "(mm/yr)", "geoidQuasigeoidSeparation", "by PROJ", "Rimouski"):
        assert text in done.stdout


@pytest.mark.slow
def test_a_model_that_misses_ngs_by_a_third_of_a_millimetre_fails(save, tmp_path):
    path, page = save(through_ngs(0.0003), "GEOID2022.ggxf"), tmp_path / "record.html"
    done = cli("verify", path, "--points", published(CASES), "--json", "--report", page)
    points = json.loads(done.stdout)["points"]
    assert (done.returncode, points["count"], points["failed"]) == (1, 87, 1)
    assert "Denver" in points["worst"]["place"]
    for who in ("PROJ", "evaluator"):
        found = points["statistics"][f"geoidHeight by {who}"]
        assert found["mean"] == pytest.approx(0.3 / 87, abs=0.001)
        assert found["rms"] == pytest.approx(0.3 / np.sqrt(87), abs=0.001)
    assert "<td>FAILED 0." in page.read_text() and "<td>RMS</td>" in page.read_text()


@pytest.mark.parametrize("heading", ["N", "geoid height (m)", "geoidHeight", "Undulation"])
def test_plain_headings(check, heading):
    report = check(f"Point,lat,lon,{heading},Code\nA,41,11,30.2510,x\nB,50,11,30.0000,y\n")
    assert differences(report, "geoidHeight by PROJ") == pytest.approx([-0.001], abs=1e-5)
    assert not report.passed
    assert (report.points.left_out, report.points.unused_columns) == (["line 3 (B)"], ["Code"])
    assert "1 of your points could not be compared" in str(report).splitlines()[0]


@pytest.mark.parametrize(
    ("rows", "passes"),
    [
        ("41.008,11,30.25", True),  # The plane gives 30.254.
        ("41.008000,11,30.2500", False),
        ("41.008,11,30.25\n41.0002,11,30.2501", False),  # The column has lost its zeros.
        ("41.008,11,30.25\n41,11,30.2500", True),
        ("41.000,11,30.25024", True),  # At 41.00048.
        ("41.000000,11,30.25024", False),
        ("41.0,11.0,30.2510", False),  # A chosen place is exact.
    ],
)
def test_the_digits_given(check, rows, passes):
    assert check(f"lat,lon,N\n{rows}\n").passed is passes


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,h,H\n41,11,100,69.7480\n",
        "Breite;Länge;Ellipsoidal height (m);Orthometric height (cm)\n41,0;11,0;100,0;6974,80\n",
        "lat lon height target_height\n41°00'00\"N 11d00'00\"E 100 69.7480\n",
    ],
)
def test_expected_heights(check, text):
    report = check(text)
    assert not report.passed and 100 - plane(41, 11) == 69.75
    for who in ("PROJ", "evaluator"):
        assert differences(report, f"height by {who}") == pytest.approx([0.002], abs=1e-5)


def test_expected_positions_and_offsets(check):
    content = offsets(group(box(40, 10, 42, 13, lambda *_: (3.6, -7.2))))
    head = "lat,lon,target lat,target lon\n"
    assert check(f"{head}41.125,11.125,41.126000000,11.123000000\n", content).passed
    report = check(f"{head}41.125,11.125,41.126000100,11.123000000\n", content)
    assert differences(report, "latitude by PROJ") == pytest.approx([-0.0111], abs=1e-4)
    assert not report.passed
    report = check("lat,lon,latitudeOffset (mas)\n41,11,3600.0\n", content, always_xy=True)
    assert report.passed and "PROJ from evaluator" in report.points.statistics


def test_epochs(check, build):
    """The stand-in has N = -32.1 at 40°N 74°W, which rises by 0.2 mm a year from 2020."""
    text = "lat,lon,epoch,N,SGEOID2022_m\n"
    with pytest.raises(ggxf_proj.InputError, match="mean the same"):
        check(f"{text}40,-74,2030,-32.0980,-32.1000\n", STAND_IN)
    assert check("lat,lon,epoch,N\n40,-74,2030,-32.0980\n", STAND_IN).passed
    assert check("lat,lon,epoch,SGEOID2022_m\n40,-74,2030,-32.1000\n", STAND_IN).passed
    text = "lat,lon,h,NAPGD2022 height\n40,-74,0,32.0980\n"
    assert check(text, STAND_IN, bundle=build(STAND_IN, epoch=2030)).passed
    report = check(text, STAND_IN)
    assert not report.passed and "taken at 2020.0" in str(report)


def test_velocities_between_the_epochs_of_each_row(check):
    names = [parameter(f"velocity{way}", "m/yr") for way in ("East", "North", "Up")]
    groups = [group(box(40, 10, 42, 13, lambda *_: (0.02, 0.01, -0.003)))]
    content = model("velocityGrid", names, groups, 7912, 7912, 9000)
    head = "lat,lon,h,epoch,target epoch,target lat,target lon,target h,velocityUp (mm/yr)\n"
    rows = [
        "41,11,0,2010,{},{:.10f},{:.10f},{:.4f},-3.0\n".format(
            2010 + years, *moved(41, 11, 0.02 * years, 0.01 * years), -0.003 * years
        )
        for years in (10, 25)
    ]
    report = check(head + "".join(rows), content)
    assert report.passed and report.points.statistics["longitude by PROJ"]["count"] == 2
    with pytest.raises(ggxf_proj.InputError, match="add a column headed 'epoch'"):
        check("lat,lon,h,target h\n41,11,0,0\n", content, target_epoch=2020)


def test_a_cutout_leaves_out_the_points_beyond_its_box(check):
    report = check("lat,lon,N\n41,11,30.2500\n41,12.9,29.7750\n", bbox=(10.5, 40.5, 11.5, 41.5))
    assert report.passed and report.points.left_out == ["line 3"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon,value\n41,11,30\n", "no column holds anything to compare.*geoidHeight"),
        ("lat,lon,N\n11,41,30\n41,11,\n", "nothing could be compared"),
        ("lat,lon,H\n41,11,30\n", "own height"),
        ("x,y,N\n41,11,30\n", "own longitude"),
        ("lat,lon,N\n41,,30\n", "line 2: its longitude is missing"),
        ("lat,lon,h,H\n41,11,,30\n", "line 2: its height is missing"),
        ("lat,lon,N\n41,11,3o\n", "line 2, column 'N': '3o' is not a number"),
        ("lat,lon,N\n41,11,30,25\n", "line 2: 4 cells under 3 headings"),
        ("lat,lon,h (ft),H\n41,11,30,0\n", "unit is unclear"),
        ("lat,lon,N (cubits)\n41,11,30\n", "unit is unclear"),
        ("", "needs a line of headings"),
    ],
)
def test_refusals(check, text, cause):
    with pytest.raises(ggxf_proj.InputError, match=f"points.csv: .*{cause}"):
        check(text)
