"""--from, --to, --then and --via, against Helmert transformations worked out here."""

import io
import pickle
import shutil
import sys

import dask.array as da
import models
import numpy as np
import pyproj
import pytest
from models import box, group
from pyproj import CRS
from running import assert_close, cli, published, tool

import ggxf_proj
from ggxf_proj import EpochError, OptionError, Transformer

MAS = np.radians(1 / 3_600_000)
US_FOOT = 1200 / 3937
LONG_ISLAND = "EPSG:6539"
CART = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")

# EPSG's parameters: mm, milliarc-seconds (coordinate frame) and ppb, their rates, and the epoch.
TO_NAD83 = (
    (1003.90, -1909.61, -541.17, 26.78138, -0.42027, 10.93206, -0.05109),
    (0.79, -0.70, -1.24, 0.06667, -0.75744, -0.05133, -0.07201),
    2010.0,
)
TO_ITRF96_IN_NEW_ZEALAND = (
    (6.40, 3.99, -14.27, 0.16508, -0.26897, -0.11984, 1.08901),
    (0.79, -0.60, -1.44, 0.01347, -0.01514, -0.01973, -0.07201),
    2000.0,
)
PLATES = {
    "NATRF2022": (0.046, -0.704, -0.047),
    "CATRF2022": (-0.056, -0.957, 0.589),
    "PATRF2022": (-0.409, 1.063, -2.188),
    "MATRF2022": (-8.089, 5.937, 2.159),
}


def helmert(parameters, lat, lon, height, epoch, inverse=False):
    values, rates, reference = parameters
    *shift, rx, ry, rz, scale = np.add(values, np.multiply(rates, epoch - reference))
    matrix = (1 + scale * 1e-9) * (
        np.eye(3) + np.array([[0, rz, -ry], [-rz, 0, rx], [ry, -rx, 0]]) * MAS
    )
    point, shift = np.array(CART.transform(lon, lat, height)), np.array(shift) / 1000
    moved = np.linalg.solve(matrix, point - shift) if inverse else matrix @ point + shift
    lon, lat, height = CART.transform(*moved, direction="INVERSE")
    return lat, lon, height


def rotation(frame):
    return (0,) * 7, (0, 0, 0, *PLATES[frame], 0), 2020.0


def new_geoid(lat, lon):
    return -30 + 0.8 * (lat - 40) - 0.5 * (lon + 74)


def old_geoid(lat, lon):
    return -29 + 0.7 * (lat - 40) - 0.4 * (lon + 74)


@pytest.fixture
def napgd(save):
    """A static geoid on ITRF2020, whose CRSs have no identifiers."""
    target = 'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    target += 'CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
    source = CRS.from_json_dict({k: v for k, v in CRS(9989).to_json_dict().items() if k != "id"})
    grids = group(box(10, -110, 50, -60, new_geoid))
    return save(models.geoid(grids, source=source, interpolation=9990, target=target), "new.yaml")


@pytest.fixture
def navd88(save):
    grids = group(box(30, -100, 48, -68, old_geoid))
    return save(models.geoid(grids, source=6319, interpolation=6318, target=5703), "old.yaml")


def through(path, point, **options):
    output = io.StringIO()
    tally = ggxf_proj.transform(path, io.StringIO(" ".join(map(repr, point))), output, **options)
    return [float(cell) for cell in output.getvalue().split()[:3]], tally


def each_way(folder, path, point, **options):
    """The result by ``transform``, by ``Transformer``, and by the pipeline in plain pyproj."""
    point = [float(value) for value in point]
    built = {key: options[key] for key in ("epoch",) if key in options}
    for model in (path, *filter(None, [options.get("then")])):
        ggxf_proj.convert(model, folder / "out", **built)
    program = (
        "import pyproj, sys; pyproj.datadir.append_data_dir('out');"
        f"print(*pyproj.Transformer.from_pipeline(sys.stdin.read()).transform(*{point}))"
    )
    python = tool(
        sys.executable, "-c", program, stdin=ggxf_proj.pipeline(path, **options), cwd=folder
    )
    return (
        through(path, point, **options)[0],
        Transformer.from_ggxf(path, **options).transform(*point)[:3],
        [float(word) for word in python.stdout.split()[:3]],
    )


def napgd_height(lat, lon, height, epoch):
    """From NAD83(2011)."""
    lat, lon, height = helmert(TO_NAD83, lat, lon, height, epoch, inverse=True)
    return height - new_geoid(lat, lon)


def test_the_helmert_here_gives_the_published_height():
    assert helmert(TO_NAD83, 43, -84.5, 200, 2020, True)[2] == pytest.approx(198.9135, abs=5e-5)


@pytest.mark.parametrize("epoch", [2010.0, 2031.5])
@pytest.mark.slow
def test_state_plane_to_napgd2022_and_back(napgd, tmp_path, epoch):
    east, north = (round(value, 3) for value in pyproj.Proj(LONG_ISLAND)(-73.2, 40.8))
    lon, lat = pyproj.Proj(LONG_ISLAND)(east, north, inverse=True)
    height, crss = napgd_height(lat, lon, 25, epoch), {"from_crs": LONG_ISLAND, "to_crs": 6539}
    for result in each_way(tmp_path, napgd, (east, north, 25, epoch), **crss):
        assert list(result) == [east, north, pytest.approx(height, abs=2e-5)]
    for result in each_way(tmp_path, napgd, (east, north, height, epoch), inverse=True, **crss):
        assert list(result) == [east, north, pytest.approx(25, abs=2e-5)]


def test_a_three_dimensional_crs_gives_its_unit_of_height(napgd):
    content = CRS(LONG_ISLAND).to_3d().to_json_dict()
    axes = content["coordinate_system"]["axis"]
    axes[2]["unit"] = axes[0]["unit"]
    east, north = pyproj.Proj(LONG_ISLAND)(-73.2, 40.8)
    transformer = Transformer.from_ggxf(napgd, from_crs=CRS(content), to_crs=6318, epoch=2010)
    expected = 40.8, -73.2, napgd_height(40.8, -73.2, 100 * US_FOOT, 2010)
    assert_close(transformer.transform(east, north, 100), expected)
    back = transformer.transform(*expected, direction="INVERSE")
    assert_close(back, (east, north, 100), (US_FOOT,) * 3)


@pytest.mark.slow
def test_navd88_to_napgd2022(navd88, napgd, tmp_path):
    lat, lon, height = helmert(TO_NAD83, 41, -75, 300 + old_geoid(41, -75), 2010, inverse=True)
    expected = lat, lon, height - new_geoid(lat, lon)
    for result in each_way(tmp_path, navd88, (41, -75, 300), inverse=True, then=napgd, epoch=2010):
        assert_close(result, expected)
    in_feet = {"from_crs": "EPSG:6318+6360", "to_crs": "EPSG:6318", "epoch": 2010}
    result = through(navd88, (41, 285, 300 / US_FOOT), inverse=True, then=[napgd], **in_feet)[0]
    assert_close(result, (41, 285, expected[2]))
    back = Transformer.from_ggxf(napgd, inverse=True, then=navd88, epoch=2010)
    assert_close(back.transform(*expected), (41, -75, 300))


@pytest.mark.slow
def test_the_real_puerto_rico_geoid_starts_a_chain(napgd, tmp_path):
    table = np.loadtxt(published("expected/puerto-rico.csv"), delimiter=",", skiprows=1)
    lat, lon, geoid_height = table[0, :3]
    path = published("ogc/puerto-rico/PRGEOID18.ggxf")
    options = {"inverse": True, "then": napgd, "to_crs": "EPSG:6318"}
    for result in each_way(tmp_path, path, (lat, lon, 50, 2010), **options):
        assert_close(result, (lat, lon, napgd_height(lat, lon, 50 + geoid_height, 2010)))


@pytest.mark.slow
def test_new_zealand_goes_by_its_own_operation(tmp_path):
    path = published("ogc/new-zealand/nzgd2000-20180701.ggxf")
    folder = published("ogc/new-zealand/nzdm")
    program = (
        f"import pyproj; pyproj.datadir.append_data_dir({str(folder)!r});"
        "print(*pyproj.Transformer.from_pipeline('+proj=defmodel +ellps=GRS80 "
        "+model=nz_linz_nzgd2000-20180701.json').transform(174.8, -41.3, 20, 2025))"
    )
    lon, lat, height, _ = map(float, tool(sys.executable, "-c", program).stdout.split())
    itrf2014 = helmert(TO_ITRF96_IN_NEW_ZEALAND, lat, lon, height, 2025, inverse=True)
    options = {"inverse": True, "from_crs": "EPSG:7912"}
    for result in each_way(tmp_path, path, (*itrf2014, 2025), **options):
        assert_close(result, (-41.3, 174.8, 20))
    forward = Transformer.from_ggxf(path, to_crs=7912)
    assert_close(forward.transform(-41.3, 174.8, 20, 2025), itrf2014)
    assert "EPSG:9083" in forward.steps[1] and "--via EPSG:8076" in "".join(forward.notes)
    worldwide = Transformer.from_ggxf(path, to_crs=7912, via="EPSG:8076")
    miss = worldwide.transform(-41.3, 174.8, 20, 2025)[2] - itrf2014[2]
    assert abs(miss) == pytest.approx(0.094, abs=0.002)
    # In a new process, since other tests let this one's PROJ find LINZ's files.
    assert "with --inverse" in cli("transform", path, "--from", "EPSG:7912").stderr


@pytest.mark.parametrize("frame", PLATES)
def test_the_frames_of_2022_turn_with_their_plates(napgd, frame):
    lat, lon, height = helmert(rotation(frame), 40, -80, 100, 2045, inverse=True)
    transformer = Transformer.from_ggxf(napgd, from_crs=frame)
    result = transformer.transform(40, -80, 100, 2045)
    assert_close(result, (lat, lon, height - new_geoid(lat, lon)))
    assert "beta" in transformer.steps[0]


@pytest.mark.parametrize(
    "datum",
    [
        "North American Terrestrial Reference Frame of 2022",
        "North_American_Terrestrial_Reference_Frame_2022",
        "North American Terrestrial Reference Frame of 2022 epoch 2020.00",
        "D_NATRF2022",
    ],
)
def test_a_zone_on_natrf2022_is_reached_from_nad83(napgd, datum):
    zone = CRS("+proj=tmerc +lat_0=38 +lon_0=-80 +k=1.00002 +x_0=3e5 +ellps=GRS80 +units=ft")
    content = zone.to_json_dict()
    content["base_crs"]["datum"]["name"] = datum
    itrf = helmert(TO_NAD83, 40, -80.5, 100, 2030, inverse=True)
    lat, lon, _ = helmert(rotation("NATRF2022"), *itrf, 2030)
    transformer = Transformer.from_ggxf(napgd, from_crs=6319, to_crs=CRS(content).to_wkt())
    expected = *pyproj.Proj(zone)(lon, lat), itrf[2] - new_geoid(*itrf[:2])
    assert_close(transformer.transform(40, -80.5, 100, 2030), expected, (0.3048, 0.3048, 1))


def test_natrf2022_by_code(napgd):
    lat, lon, height = helmert(rotation("NATRF2022"), 40, -80, 100, 2045, inverse=True)
    expected = lat, lon, height - new_geoid(lat, lon)
    points = {10966: CART.transform(-80, 40, 100), 10967: (40, -80, 100), 10968: (40, -80, 100)}
    for code, point in points.items():
        transformer = Transformer.from_ggxf(napgd, from_crs=f"EPSG:{code}", via=11485)
        assert_close(transformer.transform(*point, 2045), expected)


@pytest.mark.slow
def test_cct_and_gdal_run_the_pipeline_and_fail_without_an_epoch(napgd, tmp_path):
    ggxf_proj.convert(napgd, tmp_path / "out")
    done = cli(
        "pipeline", tmp_path / "out", "--from", "EPSG:6319", "--to", "EPSG:6318", "--verbose"
    )
    assert "[EPSG:10334], inverse, accuracy 0 m" in done.stderr
    assert "does not move a point in time" in done.stderr
    expected, pipeline = (41, -75, napgd_height(41, -75, 100, 2010)), done.stdout.strip()
    env = {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path / "out")}
    for words in (["cct", "-d", "9", *pipeline.split()], ["gdaltransform", "-ct", pipeline]):
        printed = tool(*words, stdin="41 -75 100 2010\n", **env).stdout
        assert_close(map(float, printed.split()[:3]), expected)
        for undated in ("41 -75 100\n", "41 -75 100 0\n"):
            printed = tool(*words, stdin=undated, **env).stdout
            assert "error" in printed.lower() or "failed" in printed
    back = tool("cct", "-I", "-d", "9", *pipeline.split(), stdin="41 -75 100\n", **env).stdout
    assert "ERROR" in back


def test_a_time_dependent_change_needs_an_epoch(napgd):
    with pytest.raises(EpochError, match="EPSG:10334"):
        through(napgd, (41, -75, 100), from_crs=6319)
    transformer = Transformer.from_ggxf(napgd, from_crs=6319)
    with pytest.raises(EpochError):
        transformer.transform(41, -75, 100)
    for direction in ("FORWARD", "INVERSE"):
        heights = transformer.transform(
            [41] * 3, [-75] * 3, 0, [np.nan, np.inf, 0], False, False, direction
        )[2]
        assert not np.isfinite(heights).any()
    text = io.StringIO("lat,lon,h,epoch\n41,-75,100,\n0,0,0,2010\n")
    tally = ggxf_proj.transform(napgd, text, io.StringIO(), from_crs=6319)
    assert tally.failures == {"epoch": 1, "outside": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_crs": "EPSG:4269"}, "'NAD83' is not on the datum of 'NAD83.2011.'"),
        ({"from_crs": "EPSG:4269"}, "only two-dimensional"),
        ({"from_crs": "EPSG:4979"}, "network RTK.*PPP"),
        ({"from_crs": "+proj=longlat +ellps=bessel"}, "ballpark"),
        ({"from_crs": "EPSG:6318+5703"}, "--inverse"),
        ({"to_crs": "EPSG:6319"}, "gives NAVD88 heights, not ellipsoidal heights"),
        ({"from_crs": 9989, "via": "EPSG:9083"}, "EPSG:9083 .* is no part"),
        ({"from_crs": 9989, "via": "EPSG:1"}, "no operation EPSG:1"),
        ({"from_crs": 9989, "via": "+proj=noop"}, "takes an operation's code"),
    ],
)
@pytest.mark.slow
def test_an_unfit_change_is_refused(navd88, options, message):
    with pytest.raises(OptionError, match=message):
        Transformer.from_ggxf(navd88, **options)


def test_models_that_do_not_join_are_refused_with_both_names(navd88, napgd, save):
    with pytest.raises(OptionError, match=r"do not join.*NAVD88 height.*NAPGD2022"):
        Transformer.from_ggxf(navd88, then=napgd)
    with pytest.raises(OptionError, match="area lies outside"):
        Transformer.from_ggxf(navd88, inverse=True, then=save(models.geoid()))
    twin = shutil.copy(navd88, napgd.parent / "new.yml")
    with pytest.raises(OptionError, match="two models are named new"):
        ggxf_proj.pipeline(twin, inverse=True, then=napgd)


def test_a_helmert_beside_a_geoid_gets_the_ellipsoidal_height(save):
    path = save(models.geoid(group(box(40, 10, 42, 13, models.plane), method="bicubic")))
    # EPSG:1133 takes ED50 to WGS 84 by (-87, -98, -121) m.
    on_wgs84 = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    shifted = np.add(on_wgs84.transform(11, 41, 3000), (87, 98, 121))
    on_ed50 = pyproj.Transformer.from_pipeline("+proj=cart +ellps=intl")
    lon, lat, _ = on_ed50.transform(*shifted, direction="INVERSE")
    there = Transformer.from_ggxf(path, to_crs="EPSG:4230+3855", via="EPSG:1133")
    back = Transformer.from_ggxf(path, from_crs="EPSG:4230+3855", via="EPSG:1133", inverse=True)
    for one, other in ((there, "FORWARD"), (back, "INVERSE")):
        assert_close(one.transform(41, 11, 3000, direction=other), (lat, lon, 2969.75))
    for one, other in ((there, "INVERSE"), (back, "FORWARD")):
        assert_close(one.transform(lat, lon, 2969.75, direction=other), (41, 11, 3000))


@pytest.mark.slow
def test_what_follows_a_velocity_grid_is_at_the_target_epoch(napgd, save):
    names = [models.parameter(f"velocity{way}", "m/yr") for way in ("East", "North", "Up")]
    grids = group(box(30, -100, 48, -68, lambda *_: [0.02, -0.01, 0.003]))
    velocities = save(models.model("velocityGrid", names, [grids], 6319, 6319, 6318), "v.yaml")
    moved = *models.moved(41, -75, 0.4, -0.2), 100.06
    lat, lon, height = helmert(TO_NAD83, *moved, 2030, inverse=True)
    expected = lat, lon, height - new_geoid(lat, lon)
    for epochs in ({}, {"epoch": 2010}):
        transformer = Transformer.from_ggxf(velocities, then=napgd, target_epoch=2030, **epochs)
        assert_close(transformer.transform(41, -75, 100, 2010), expected)
    back = Transformer.from_ggxf(velocities, inverse=True, from_crs=9989, target_epoch=2030)
    assert_close(back.transform(lat, lon, height, 2010), (41, -75, 100))


@pytest.mark.slow
def test_sample_places_points_of_another_frame(napgd):
    lat, lon, _ = helmert(TO_NAD83, 40.8, -73.2, 0, 2010, inverse=True)
    east, north = pyproj.Proj(LONG_ISLAND)(-73.2, 40.8)
    values = ggxf_proj.sample(napgd, east, north, from_crs=LONG_ISLAND, epoch=2010)
    assert values["geoidHeight"] == pytest.approx(new_geoid(lat, lon), abs=1e-8)
    done = cli("sample", napgd, "--from", LONG_ISLAND, stdin=f"{east} {north} 2010\n")
    assert float(done.stdout.split()[-1]) == pytest.approx(new_geoid(lat, lon), abs=1e-7)
    assert "for coordinates in ITRF2020" in done.stderr
    with pytest.raises(EpochError):
        ggxf_proj.sample(napgd, east, north, from_crs=LONG_ISLAND)


def test_a_chain_is_pickled_run_by_dask_and_written_as_wkt(navd88, napgd):
    options = {"inverse": True, "then": napgd, "to_crs": 6318, "epoch": 2010, "always_xy": True}
    transformer = Transformer.from_ggxf(navd88, **options)
    expected = napgd_height(41, -75, old_geoid(41, -75), 2010)
    copy = pickle.loads(pickle.dumps(transformer))
    lazy = transformer.transform(da.full(600, -75.0, chunks=300), 41, 0)[2]
    assert [copy.transform(-75, 41, 0)[2], *lazy.compute()] == pytest.approx(
        [expected] * 601, abs=2e-5
    )
    text = ggxf_proj.pipeline(navd88, format="wkt", **options)
    assert "NAVD88 height" in text.partition("TARGETCRS")[0]
    assert "NAPGD2022" in text.partition("TARGETCRS")[2]
