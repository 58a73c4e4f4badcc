"""Small files with the published layouts of NAPGD2022, against the developer guide's formulas."""

import netCDF4
import numpy as np
import pytest
import rasterio
from models import box, catmull_rom, geoid, grid, group, model, parameter, wkt
from running import assert_transforms, cli, in_pyproj, is_defined, published

import ggxf_proj

REGIONS = {"NA": (0, 170, 91, 181), "AS": (-22, 172, 23, 22), "GC": (5, 130, 18, 41)}
ITRF2020 = (
    'GEOGCRS["ITRF2020",DATUM["International Terrestrial Reference Frame 2020",'
    'ELLIPSOID["GRS 1980",6378137.0,298.2572221,LENGTHUNIT["metre",1]]],'
)
DEGREE = 'ANGLEUNIT["degree",0.0174532925199433]'
HEADER = {
    "content": "producerDefinedContent",
    "producerDefinedContentCitation": "Invented values in the layout of NGS's file.",
    "interpolationCrsWkt": (
        f'{ITRF2020}CS[ellipsoidal,2],AXIS["Geodetic latitude (Lat)",north],'
        f'AXIS["Geodetic longitude (Lon)",east],{DEGREE}]'
    ),
    "sourceCrsWkt": (
        f'{ITRF2020}CS[ellipsoidal,3],AXIS["Geodetic latitude (Lat)",north,{DEGREE}],'
        f'AXIS["Geodetic longitude (Lon)",east,{DEGREE}],'
        'AXIS["Ellipsoidal height (h)",up,LENGTHUNIT["metre",1]]]'
    ),
    "targetCrsWkt": (
        'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
        'CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
    ),
}
"""The label and CRSs of release beta_v0a: no identifiers, and a rounded flattening."""
STATIC = ["geoidHeight", "geoidHeightUncertainty"]
SEPARATION = "geoidQuasigeoidSeparation"
RATES = ["geoidVelocity", "geoidVelocityUncertainty"]
DEVIATIONS = "deviationsOfTheVertical"
JULIAN_YEARS = (60857 - 58849) / 365.25  # 1 July 2025 is modified Julian day 60857.


def regions(field, **more):
    grids = (
        grid([s, 1, 0, w, 0, 1], shape, field, name) for name, (s, w, *shape) in REGIONS.items()
    )
    return group(*grids, **more)


def globe(field, **more):
    return group(grid([-90, 5, 0, 0, 0, 5], (37, 73), field, "GL"), **more)


def rough(lat, lon):
    return 20 * np.sin(lat / 9) + 0.3 * np.sin(lat * 2.1) * np.cos(lon * 1.7)


def rate(lat, lon):
    return 0.01 * np.sin(lat / 6) * np.cos(np.radians(lon) * 9)


def from_ngs(names, groups):
    return model("", names, groups, None, None, None) | HEADER


def without_ends(content):
    return {k: v for k, v in content.items() if k not in ("sourceCrsWkt", "targetCrsWkt")}


def spike(lat, lon):
    """A curved method takes this below zero at 46.35 N, 100 W."""
    return np.where((lat == 45) & (lon == 260), 0.21, 0.01)


def geoid2022(method, height=rough, velocity=rate, uncertainty=lambda *_: 0.03):
    held = [*STATIC, SEPARATION]
    static = regions(
        lambda *at: (height(*at), uncertainty(*at), 0.1), name="SGEOID2022", gridParameters=held
    )
    rates = globe(lambda *at: (velocity(*at), 0.002), name="DGEOID2022", gridParameters=RATES)
    names = [parameter(name, sourceCrsAxis=2) for name in held]
    names += [parameter(name, "m/yr", sourceCrsAxis=2) for name in RATES]
    for item in names:
        if item["parameterName"].endswith("Uncertainty"):
            item["uncertaintyMeasure"] = "1SE"
    return from_ngs(names, [item | {"interpolationMethod": method} for item in (static, rates)])


def in_regions(count=150):
    """For each region: points with its corners and edges among them, and the bicubic values."""
    random, parts = np.random.default_rng(1), []
    for south, west, *shape in REGIONS.values():
        index = random.random((2, count))
        index[:, :7] = [[0, 0, 1, 1, 0.3, 0.001, 1], [0.9, 0, 0, 0.9, 0, 0.5, 0.4]]
        index *= np.array(shape)[:, None] - 1
        nodes = rough(*(np.indices(shape) + np.reshape([south, west], (2, 1, 1)))).astype("f4")
        parts.append([index[0] + south, index[1] + west, catmull_rom(nodes, *index)])
    lat, lon, static = np.hstack(parts)
    nodes = rate(*(np.indices((37, 73)) * 5.0 + np.reshape([-90, 0], (2, 1, 1))))
    return lat, (lon + 180) % 360 - 180, static, catmull_rom(nodes, (lat + 90) / 5, lon / 5)


@pytest.mark.slow
def test_bicubic_over_all_regions_with_the_rate(save, build):
    path = save(geoid2022("bicubic"), "GEOID2022.ggxf")
    lat, lon, static, velocity = in_regions()
    epoch = np.linspace(1990, 2050, len(lat))
    expected = static + velocity * (epoch - 2020)
    values = ggxf_proj.sample(path, lat, lon, epoch=epoch)["geoidHeight"]
    assert values == pytest.approx(expected, abs=1e-7)
    bundle = build(path)
    assert bundle.manifest.oldest_proj == "7.1"
    assert_transforms(bundle, (lat, lon, 50, epoch), (lat, lon, 50 - expected))
    assert not is_defined(in_pyproj(bundle).transform(45, 20, 0, 2025))
    frozen = build(path, epoch="2025-07-01")
    heights = in_pyproj(frozen).transform(lat, lon, lat * 0)[2]
    assert heights == pytest.approx(-static - velocity * JULIAN_YEARS, abs=1e-4)


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
def test_the_other_methods_with_the_rate(save, build, method):
    content = geoid2022(method, lambda lat, lon: lat / 3 - lon / 20, lambda lat, lon: lat / 1e4)
    lat, lon = np.array([[45, -100], [-14.3, -170.7], [13.4, 144.8]]).T
    expected = lat / 3 - lon % 360 / 20 + lat / 1e4 * 11.5
    bundle = build(save(content, "GEOID2022.ggxf"))
    assert_transforms(bundle, (lat, lon, 0, 2031.5), (lat, lon, -expected))


def test_the_transformer_asks_for_an_epoch_and_takes_dates(save):
    path = save(geoid2022("bilinear", lambda *_: -20.0, lambda *_: 0.01), "GEOID2022.ggxf")
    transformer = ggxf_proj.Transformer.from_ggxf(path)
    with pytest.raises(ggxf_proj.EpochError, match="epoch"):
        transformer.transform(45, -100, 0)
    height = transformer.transform(45, -100, 0, "2025-07-01")[2]
    assert height == pytest.approx(20 - 0.01 * JULIAN_YEARS, abs=1e-6)


@pytest.mark.slow
def test_sample_follows_the_guides_formulas(save):
    path = save(geoid2022("biquadratic", lambda *_: -20.0, lambda *_: 0.01))
    values = ggxf_proj.sample(path, 45, -100, epoch="2025-07-01T18:00:00Z")
    assert values["geoidHeight"] == pytest.approx(-20 + 0.01 * JULIAN_YEARS, abs=1e-12)
    assert values["geoidHeightUncertainty"] == pytest.approx(np.hypot(0.03, 0.002 * JULIAN_YEARS))
    assert np.isnan(ggxf_proj.sample(path, 45, 20, epoch=2025)["geoidHeight"])


@pytest.mark.parametrize("name", ["download (1).ggxf", "heights.yaml"])
@pytest.mark.slow
def test_it_is_known_by_its_header_alone(save, tmp_path, name):
    path = save(geoid2022("bicubic", lambda *_: -20.0, lambda *_: 0.01), name)
    info = ggxf_proj.info(path)
    assert (info["content"], info["declared_content"]) == ("geoidModel", "producerDefinedContent")
    (line,) = info["warnings"]
    assert "read as a geoid" in line and "GEOID2022" in line
    assert ggxf_proj.validate(path).passed
    done = cli("transform", path, stdin="45 -100 100 2030\n")
    assert float(done.stdout.split()[2]) == pytest.approx(119.9, abs=1e-4)
    assert "read as a geoid" not in done.stderr
    done = cli("transform", path, "--verbose", stdin="45 -100 100 2030\n")
    assert done.stderr.count("read as a geoid") == 1 and f"Warning: {name}" not in done.stderr


@pytest.mark.slow
def test_it_installs_with_no_option(save, tmp_path):
    done = ggxf_proj.install(save(geoid2022("bilinear"), "a.ggxf"), dir=tmp_path / "data")
    assert done.is_registered and done.trials[0].outcome == "used"
    assert "read as a geoid" in str(done.bundle.report)


def test_a_file_that_only_resembles_it_is_not_taken_for_it(save):
    other_datum = geoid2022("bilinear") | {"targetCrsWkt": wkt(5703)}
    other_group = geoid2022("bilinear")
    other_group["ggxfGroups"][0]["ggxfGroupName"] = "static"
    for content in (other_datum, other_group):
        info = ggxf_proj.info(save(content, "GEOID2022.ggxf"))
        assert info["content"] == "producerDefinedContent"
        assert "--content geoidModel" in info["warnings"][0]


def test_uncertainties_are_bilinear_and_stay_so_in_an_export(save, tmp_path):
    point = {
        "interpolationCrsCoordinates": [45.25, -100.0],
        "parameterCheckValues": {STATIC[1]: 0.16},
    }
    path = save(geoid2022("bicubic", uncertainty=spike) | {"checkPoints": [point]}, "a.ggxf")
    part = ggxf_proj.export(path, tmp_path / "part.yaml", bbox=(-101, 44, -99, 47)).files[0]
    assert "content: producerDefinedContent" in part.read_text()
    height = ggxf_proj.sample(path, 46.35, -100)[STATIC[0]]
    for file in (path, part):
        values = ggxf_proj.sample(file, [46.35, 45.25], -100)
        assert values[STATIC[1]] == pytest.approx([0.01, 0.16])
        assert values[STATIC[0]][0] == pytest.approx(height, abs=1e-6)
    report = ggxf_proj.verify(part, epoch=2020)
    assert report.passed and "Check points: 1 checked, 0 failed" in str(report)


def test_a_bilinear_band_is_labelled(save, build):
    bundle = build(save(geoid2022("biquadratic"), "a.ggxf"))
    with rasterio.open(bundle.directory / "a_SGEOID2022.tif") as raster:
        methods = [raster.tags(band).get("interpolation_method") for band in range(4)]
    assert methods == ["biquadratic", None, "bilinear", None]


def test_elevations_are_bilinear(save, build):
    part = regions(spike, name="DEM2022", method="bicubic")
    path = save(without_ends(from_ngs(["elevation"], [part])), "a.ggxf")
    assert ggxf_proj.sample(path, [46.35, 45.25], -100)["elevation"] == pytest.approx([0.01, 0.16])
    bundle = build(path)
    assert "elevation is read bilinearly" in bundle.warnings[0]
    with rasterio.open(bundle.files[0]) as raster:
        assert raster.tags()["interpolation_method"] == "bilinear"


@pytest.mark.parametrize(
    ("layout", "unit", "content"),
    [
        ({"SDEFLEC2022": ["deviationEast", "deviationNorth"]}, "arc-second", DEVIATIONS),
        ({"RBA": ["gravityAnomaly"], "TC": ["terrainCorrection"]}, "milligal", "gravity"),
    ],
)
def test_the_other_products_keep_the_method_for_their_values(save, layout, unit, content):
    first, held = next(iter(layout.items()))
    value, uncertainty = held[0], f"{held[0]}Uncertainty"
    layout = layout | {first: [*held, uncertainty]}
    groups = [
        regions(lambda *at, n=n: [spike(*at)] * len(n), name=g, method="bicubic", gridParameters=n)
        for g, n in layout.items()
    ]
    names = [parameter(name, unit) for held in layout.values() for name in held]
    path = save(from_ngs(names, groups), "a.ggxf")
    assert ggxf_proj.info(path)["content"] == content
    values = ggxf_proj.sample(path, 46.35, -100)
    undershoot = 0.01 - 0.2 * 0.35 * 0.65**2 / 2  # Catmull-Rom's weight on the node before.
    assert (values[value], values[uncertainty]) == pytest.approx((undershoot, 0.01))


def test_deflections_with_their_rates(save):
    static = ["deviationEast", "deviationNorth"]
    rates = [f"{name}Velocity" for name in static]
    names = [parameter(name, "arc-second") for name in static]
    names += [parameter(name, "arcsecond per year", np.pi / 648000 / 31557600) for name in rates]
    groups = [
        regions(lambda *_: (3.0, -4.0), name="SDEFLEC2022", gridParameters=static),
        globe(lambda *_: (0.01, 0.02), name="DDEFLEC2022", gridParameters=rates),
    ]
    path = save(without_ends(from_ngs(names, groups)))
    values = ggxf_proj.sample(path, 45, -100, epoch="2025-07-01", parameters=static)
    assert list(values.values()) == pytest.approx([3 + JULIAN_YEARS / 100, -4 + JULIAN_YEARS / 50])


@pytest.mark.parametrize(
    ("unit", "groups"),
    [
        ("metre", {"DEM2022": "elevation"}),
        ("milligal", {"RBA": "gravityAnomaly", "TC": "terrainCorrection"}),
    ],
)
def test_elevations_and_gravity(save, build, unit, groups):
    parts = [regions(lambda lat, _: lat, name=g, gridParameters=[p]) for g, p in groups.items()]
    names = [parameter(name, unit) for name in groups.values()]
    path = save(without_ends(from_ngs(names, parts)), "model.ggxf")
    assert ggxf_proj.sample(path, -14.5, -170) == dict.fromkeys(groups.values(), -14.5)
    labels = []
    for file in build(path).files[:-1]:
        with rasterio.open(file) as raster:
            labels.append((*raster.descriptions, *raster.units, len(raster.subdatasets)))
    assert labels == [(name, unit, 3) for name in groups.values()]


def test_a_variable_that_the_header_omits(save):
    static = regions(lambda *_: (-20, 0.03), name="SGEOID2022", gridParameters=STATIC)
    path = save(from_ngs(STATIC, [static]), "GEOID2022.ggxf")
    with netCDF4.Dataset(path, "a") as root:
        for node in root["SGEOID2022"].groups.values():
            node.createVariable("geoidQuasigeoidSeparation", "f4", tuple(node.dimensions))[:] = 0.25
    assert ggxf_proj.sample(path, 45, -100)["geoidQuasigeoidSeparation"] == 0.25


def test_the_alpha_layout(save, build):
    def part(name, held, value):
        grids = box(0, 170, 90, 350, lambda lat, _: lat * 0 + value, name="North America")
        return group(grids, name=name, gridParameters=[held])

    groups = [
        part("SGEOID2022", STATIC[0], -20),
        part("SGEOID2022 Uncertainty", STATIC[1], 0.03),
        part("DGEOID2022", RATES[0], 0.01),
        part("DGEOID2022 Uncertainty", RATES[1], 0.004),
    ]
    names = STATIC + [parameter(name, "m/yr") for name in RATES]
    path = save(from_ngs(names, groups), "alpha.ggxf")
    assert_transforms(build(path), (45, -100, 0, 2030), (45, -100, 19.9))
    assert ggxf_proj.sample(path, 45, -100, epoch=2030)[STATIC[1]] == pytest.approx(0.05)


def test_alternative_models_are_not_added(save, build):
    groups = [
        regions(lambda *_, v=value: [v], name=f"xGEOID20{x}", gridParameters=[f"geoidHeight{x}"])
        for x, value in (("A", 1.0), ("B", 2.0))
    ]
    groups.append(globe(lambda *_: [0.01], name="xDGEOID20", gridParameters=RATES[:1]))
    names = ["geoidHeightA", "geoidHeightB", parameter(RATES[0], "m/yr")]
    path = save(model("producerDefinedContent", names, groups, 9018, 5714, 9019), "a.ggxf")
    with pytest.raises(ggxf_proj.OptionError, match=r"with --group, and add --group 'xDGEOID20'"):
        build(path)
    assert_transforms(build(path, group="xGEOID20B"), (45, -100, 0), (45, -100, -2))
    timed = {"group": ["xGEOID20B", "xDGEOID20"], "reference_epoch": 2020}
    assert_transforms(build(path, **timed), (45, -100, 0, 2030), (45, -100, -2.1))
    values = ggxf_proj.sample(path, 45, -100, epoch=2030, **timed)
    assert values["geoidHeightB"] == pytest.approx(2.1)


@pytest.mark.slow
def test_other_rates_need_a_reference_epoch(build):
    content = geoid2022("bilinear", lambda *_: -20.0, lambda *_: 0.01)
    content["ggxfGroups"][1]["ggxfGroupName"] = "rates"
    with pytest.raises(ggxf_proj.EpochError, match="--reference-epoch"):
        build(content)
    assert_transforms(build(content, reference_epoch=2010), (45, -100, 0, 2030), (45, -100, 19.8))


@pytest.fixture
def hawaii(save):
    with rasterio.open(published("proj/us_noaa_g2012bh0.tif")) as raster:
        nodes = raster.read(1)[::-1]
    grids = grid([18, 1 / 60, 0, 199, 0, 1 / 60], nodes.shape, nodes)
    content = geoid(group(grids, method="bicubic"), source=6321, interpolation=6322)
    index = np.random.default_rng(1).random((2, 20_000))
    index[0, :200], index[1, 100:300] = index[0, :200].round(), index[1, 100:300].round()
    index *= np.array(nodes.shape)[:, None] - 1
    lat, lon = index / 60 + [[18], [-161]]
    return save(content, "hawaii.ggxf"), lat, lon, catmull_rom(nodes, *index)


@pytest.mark.slow
def test_the_hawaiian_geoid_is_bicubic_in_proj(hawaii, build):
    path, lat, lon, expected = hawaii
    assert_transforms(build(path), (lat, lon, 0), (lat, lon, -expected))


@pytest.mark.parametrize("method", ["bilinear", "biquadratic"])
@pytest.mark.slow
def test_another_method_gives_one_grid_and_reports_its_cost(hawaii, tmp_path, method):
    path, lat, lon, expected = hawaii
    done = cli("convert", path, "-o", tmp_path / "out", "--interpolation", method)
    bundle = ggxf_proj.Bundle.open(tmp_path / "out")
    assert [file.name for file in bundle.files if file.suffix == ".tif"] == ["hawaii.tif"]
    stated = float(done.stderr.split("measured cost up to ")[1].split()[0]) / 1000
    seen = np.abs(in_pyproj(bundle).transform(lat, lon, lat * 0)[2] + expected).max()
    assert 0.001 < seen <= stated < 3 * seen
