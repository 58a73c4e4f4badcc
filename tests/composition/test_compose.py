"""``compose``, held against closed forms, plain PROJ and the exact chain."""

import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray

import ggxf_proj
from ggxf_proj.composition import spacing
from tests.support.running import cli

EXAMPLES = Path(__file__).parents[2] / "examples"
VALE = EXAMPLES / "vale-geoid.yaml"
GEOID18, GEOID2022 = (EXAMPLES / "stand-ins" / f"geoid{year}.yaml" for year in (18, 2022))
BOX = (-74, 40, -73, 41)


def bowl(longitude, latitude):
    return 30 + 2 * (longitude - 180) ** 2 + (latitude + 17) ** 2


def model(path, hole=False, **options):
    """A bowl across 180°, which bicubic interpolation gives exactly."""
    lon, lat = np.linspace(178, 182, 41), np.linspace(-19, -15, 41)
    values = bowl(lon, lat[:, None])
    if hole:
        values[20, 20] = np.nan
    stated = {"content": "geoidModel", "source_crs": 7912, "target_crs": 5714} | options
    array = xarray.DataArray(values, {"lat": lat, "lon": lon}, name="value")
    ggxf_proj.import_grid(array, path, interpolation_crs=9000, unit="metre", **stated)
    return path


def in_proj(path, longitudes, latitudes):
    step = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={path} +multiplier=1")
    return step.transform(longitudes, latitudes, np.zeros(len(latitudes)))[2]


def places(box):
    return np.random.default_rng(1).uniform(box[:2], box[2:], (2000, 2)).T


@pytest.mark.parametrize("suffix", [".tif", ".gtx"])
@pytest.mark.slow
def test_the_coarsest_spacing_across_180(tmp_path, suffix):
    source = model(tmp_path / "bowl.ggxf", interpolation="bicubic")
    done = ggxf_proj.compose(source, tmp_path / f"out{suffix}", bbox=(179.5, -17.5, -179.5, -16.5))
    # A bilinear copy of the bowl errs by 3 h² / 4: 1.9 mm at 0.05°, and 0.83 mm at a third of 0.1°.
    assert done.spacing == pytest.approx((0.1 / 3, 0.1 / 3))
    assert done.worst == pytest.approx(0.75 / 900, abs=2e-5)
    lon, lat = places((179.5, -17.5, 180.5, -16.5))
    assert in_proj(done.path, lon, lat) == pytest.approx(bowl(lon, lat), abs=0.001)


@pytest.mark.parametrize("suffix", [".ggxf", ".yaml", ".tif", ".bin", ".gsf", ".ggf", ".csv"])
@pytest.mark.slow
def test_a_bilinear_model_is_not_refined(tmp_path, suffix):
    done = ggxf_proj.compose(VALE, tmp_path / f"vale{suffix}", bbox=(-41, 35, -39, 37))
    assert (done.shape, done.bbox) == ((3, 3), (-40, 36, -39, 37))
    assert done.worst < 1e-4
    assert done.warnings == ["the models cover only -40 36 -39 37 of the box"]
    if suffix in (".ggxf", ".yaml", ".tif"):
        assert ggxf_proj.sample(done.path, 36.25, -39.75)["geoidHeight"] == pytest.approx(31.395)
    if suffix in (".ggxf", ".yaml"):
        assert ggxf_proj.validate(done.path).passed
        assert b"MIT" in done.path.read_bytes()


@pytest.mark.parametrize("crs", ["EPSG:6319", "EPSG:6539"])
def test_a_change_of_frame_is_folded_in(tmp_path, crs):
    done = ggxf_proj.compose(GEOID2022, tmp_path / "a.gtx", from_crs=crs, epoch=2010, bbox=BOX)
    exact = ggxf_proj.Transformer.from_ggxf(GEOID2022, from_crs=6319, to_crs=6318, epoch=2010)
    lon, lat = places(BOX)
    heights = exact.transform(lat, lon, np.full(len(lat), 500.0))[2]
    assert 500 - in_proj(done.path, lon, lat) == pytest.approx(heights, abs=0.001)
    for latitude, longitude, height, result in done.points:
        assert exact.transform(latitude, longitude, height)[2] == pytest.approx(result, abs=1e-4)


def test_an_offset_is_added(tmp_path):
    chain = {"inverse": True, "then": GEOID2022, "epoch": 2010}
    done = ggxf_proj.compose(GEOID18, tmp_path / "a.tif", bbox=BOX, **chain)
    lon, lat = places(BOX)
    heights = ggxf_proj.Transformer.from_ggxf(GEOID18, **chain).transform(lat, lon, 0 * lat)[2]
    assert in_proj(done.path, lon, lat) == pytest.approx(heights, abs=0.001)
    assert ggxf_proj.info(done.path)["content"] == "verticalOffsets"
    with pytest.raises(ggxf_proj.OptionError, match="take it for a geoid"):
        ggxf_proj.compose(GEOID18, tmp_path / "a.ggf", bbox=BOX, **chain)


@pytest.mark.parametrize("suffix", [".ggxf", ".tif"])
@pytest.mark.parametrize(
    "stated",
    [
        {"target_crs": 5715},
        {"target_crs": 6360},
        {"content": "verticalOffsets", "source_crs": 5703, "target_crs": 5715},
        {"content": "verticalOffsets", "source_crs": 5715, "target_crs": 5703},
    ],
)
@pytest.mark.slow
def test_depths_and_feet(tmp_path, stated, suffix):
    named = {"parameters": ["heightOffset"]} if "content" in stated else {}
    source = model(tmp_path / "bowl.ggxf", **stated, **named)
    if named and suffix == ".tif":
        with pytest.raises(ggxf_proj.OptionError, match=r"sign for depths: use \.ggxf"):
            ggxf_proj.compose(source, tmp_path / "out.tif")
        return
    done = ggxf_proj.compose(source, tmp_path / f"out{suffix}", bbox=(179, -18, 179.5, -17))
    old, new = (
        ggxf_proj.Transformer.from_ggxf(path).transform(-17.52, 179.23, 10)[2]
        for path in (source, done.path)
    )
    assert new == pytest.approx(
        old * (1200 / 3937 if stated["target_crs"] == 6360 else 1), abs=1e-4
    )


def test_nodes_on_the_steps_of_a_biquadratic_model(tmp_path):
    lon, lat = np.linspace(0, 1, 11), np.linspace(0, 1, 11)
    array = xarray.DataArray(np.sin(9 * lon + lat[:, None]), {"lat": lat, "lon": lon}, name="value")
    stated = {"content": "geoidModel", "source_crs": 7912, "target_crs": 5714, "unit": "metre"}
    source = tmp_path / "wave.ggxf"
    ggxf_proj.import_grid(
        array, source, interpolation_crs=9000, interpolation="biquadratic", **stated
    )
    done = ggxf_proj.compose(source, tmp_path / "a.gtx", spacing=0.05)
    lon, lat = places((0, 0, 1, 1))
    errors = in_proj(done.path, lon, lat) - ggxf_proj.sample(source, lat, lon)["geoidHeight"]
    assert 0.7 * done.worst < np.abs(errors).max() <= done.worst


def test_holes_stay_holes(tmp_path):
    source = model(tmp_path / "bowl.ggxf", hole=True)
    done = ggxf_proj.compose(source, tmp_path / "out.ggxf", tolerance=1)
    assert np.isnan(ggxf_proj.sample(done.path, -17.03, 179.97)["geoidHeight"])
    with pytest.raises(ggxf_proj.OptionError, match="cannot hold holes"):
        ggxf_proj.compose(source, tmp_path / "out.gsf")
    assert not (tmp_path / "out.gsf").exists()


@pytest.mark.slow
def test_what_is_offered_for_a_large_grid_works(tmp_path, monkeypatch):
    monkeypatch.setattr(spacing, "MOST_NODES", 2000)
    source, box = model(tmp_path / "bowl.ggxf", interpolation="bicubic"), (179, -18, -179, -16)
    with pytest.raises(ggxf_proj.OptionError, match="the most is 2,000") as refusal:
        ggxf_proj.compose(source, tmp_path / "a.gtx", bbox=box)
    tolerance, sides = re.search(r"--tolerance (\S+), .* --bbox (.*)", str(refusal.value)).groups()
    done = ggxf_proj.compose(source, tmp_path / "a.gtx", bbox=box, tolerance=float(tolerance))
    assert done.worst < float(tolerance)
    assert ggxf_proj.compose(source, tmp_path / "b.gtx", bbox=sides.split()).worst < 0.001
    with pytest.raises(ggxf_proj.OptionError, match="--spacing") as refusal:
        ggxf_proj.compose(source, tmp_path / "c.gtx", bbox=box, spacing="30sec")
    wider = re.search(r"--spacing (\S+),", str(refusal.value))[1]
    done = ggxf_proj.compose(source, tmp_path / "c.gtx", bbox=box, spacing=wider)
    assert done.warnings == ["the grid differs from the chain by more than 1 mm"]


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        (VALE, {"inverse": True}, "ends in ellipsoidal heights"),
        (VALE, {"bbox": (0, 0, 1, 1)}, "outside the models"),
        (VALE, {"spacing": "30m"}, "--spacing takes degrees"),
        (EXAMPLES / "stand-ins" / "nadcon.yaml", {}, "changes the kind of height"),
        (GEOID2022, {"from_crs": 6319}, "--epoch"),
        (GEOID2022, {"from_crs": 6319, "to_crs": 9990, "epoch": 2010}, "changes positions"),
    ],
)
def test_refusals(tmp_path, source, options, reason):
    with pytest.raises(ggxf_proj.GgxfError, match=reason):
        ggxf_proj.compose(source, tmp_path / "out" / "a.gtx", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_reports_and_spares_its_model(tmp_path):
    source = model(tmp_path / "bowl.ggxf")
    assert "No controller was tried" in cli("compose", source, "-o", tmp_path / "a.ggf").stdout
    assert "this is a model" in cli("compose", source, "-o", source, "--force").stderr
