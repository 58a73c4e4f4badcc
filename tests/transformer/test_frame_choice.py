"""Which operations a chain takes, what it says of them, and that its advice works."""

import io
import json
import re

import models
import pyproj
import pytest
from models import box, geoid, group
from running import EXAMPLES, assert_close

import ggxf_proj
from ggxf_proj import OptionError, Transformer

G18, G22 = (EXAMPLES / "stand-ins" / f"{name}.yaml" for name in ("geoid18", "geoid2022"))
US_JOB = {"inverse": True, "then": G22, "epoch": 2010}


def codes(transformer):
    return re.findall(r"\[([A-Z]+:\w+)\]", " ".join(transformer.steps))


def run(model, text, **options):
    output = io.StringIO()
    tally = ggxf_proj.transform(model, io.StringIO(text), output, **options)
    return [float(word) for word in output.getvalue().split()[:3]], str(tally)


def on_itrf2020(save, *sides, name="model.yaml"):
    flat = group(box(*sides, lambda lat, lon: 0 * lat + 10))
    return save(geoid(flat, source=9989, interpolation=9990), name)


def test_two_global_frames_are_joined_alike_whatever_the_extent(save):
    small, whole = (
        on_itrf2020(save, 40, -75, 42, -73),
        on_itrf2020(save, -90, -180, 90, 180, name="w.yaml"),
    )
    expected = *pyproj.Proj("+proj=utm +zone=18 +ellps=WGS84")(-73.5, 40.75), 0
    for path, cut in ((small, None), (whole, None), (whole, (-74, 40, -73, 41))):
        found, said = run(path, "40.75 -73.5 10", to_crs=32618, bbox=cut)
        assert_close(found, expected, (1, 1, 1), tolerance=2e-4)  # GRS 1980 is 0.1 mm flatter.
        assert "NAD83" not in said and "good to 2 m only" in said


def test_a_box_does_not_choose_among_regional_operations(save):
    flat = group(box(34, -12, 72, 32, lambda lat, lon: 0 * lat + 10))
    path = save(geoid(flat, source=4937, interpolation=4258))
    ways = [
        codes(Transformer.from_ggxf(path, to_crs=4230, bbox=cut))
        for cut in (None, (20, 60, 22, 62), (28, 37, 30, 39))
    ]
    assert ways[0] == ways[1] == ways[2]


@pytest.mark.parametrize("crs", [9989, 10177, 9754, 4979], ids=["ITRF", "IGS", "G2139", "WGS 84"])
def test_every_global_frame_reaches_new_zealand_by_its_own_link(save, crs):
    drift = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    grids = group(box(-48, 166, -34, 179, lambda *_: (0, 0, 0)), timeFunctions=drift)
    path = save(models.deformation(grids, source=4959, target=7907, interpolation=4167))
    assert codes(Transformer.from_ggxf(path, inverse=True, from_crs=crs))[-1] == "EPSG:9083"


@pytest.mark.parametrize("datum", [4269, 4152, 4759], ids=["NAD83", "HARN", "NSRS2007"])
@pytest.mark.slow
def test_a_job_of_heights_needs_no_grid_between_realizations(datum):
    found, said = run(G18, "40.8 -73.5 100", from_crs=datum, to_crs=datum, **US_JOB)
    assert found == pytest.approx(run(G18, "40.8 -73.5 100", to_crs=6318, **US_JOB)[0], abs=1e-5)
    assert "mm of height" in said and "Warning" not in said
    transformer = Transformer.from_ggxf(G18, from_crs=datum, to_crs=datum, **US_JOB)
    assert_close(transformer.transform(*found, direction="INVERSE"), (40.8, -73.5, 100))


def test_several_named_operations_are_composed_and_the_gaps_filled():
    via = ["EPSG:1188", "EPSG:9774"]
    transformer = Transformer.from_ggxf(G18, from_crs=4269, via=via)
    assert codes(transformer) == via and "heights pass it unchanged" in transformer.remarks
    # Only the middle of IGS20 to ITRF2020 to ITRF2008 to NAD83(2011) is named.
    transformer = Transformer.from_ggxf(G18, from_crs=10177, via=9992, epoch=2010)
    assert codes(transformer) == ["EPSG:10179", "EPSG:9992", "EPSG:7807"]


def test_each_link_takes_the_operations_that_are_meant_for_it():
    options = {"from_crs": 4152, "via": [1580, 9774, 8970]} | US_JOB
    assert codes(Transformer.from_ggxf(G18, **options)) == [
        "EPSG:1580",
        "EPSG:9774",
        "EPSG:8970",
        "EPSG:9991",
    ]


def offers_in(message):
    for words in re.findall(r"`(--[^`]+)`", message):
        flags = re.findall(r"--(\w+) (\S+)", words)
        via = [value for flag, value in flags if flag == "via"]
        yield {"via": via} if via else {f"{flag}_crs": value for flag, value in flags}


@pytest.mark.parametrize(
    ("point", "options", "count"),
    [
        ("40.8 -73.5 100", {"from_crs": 4269}, 2),
        ("40.8 -73.5 100", {"from_crs": 4979}, 2),
        ("626630 4512086 100", {"from_crs": 32618}, 2),
        ("40.8 -73.5 100", {"from_crs": 4269} | US_JOB, 3),
        ("40.8 -73.5 100", {"to_crs": 4267}, 1),
    ],
)
@pytest.mark.slow
def test_every_offer_works(point, options, count):
    with pytest.raises(OptionError) as refusal:
        run(G18, point, **options)
    offers = list(offers_in(str(refusal.value)))
    assert len(offers) == count
    for offer in offers:
        assert run(G18, point, **{"epoch": 2020} | options | offer)[0][2] < 200


@pytest.mark.slow
def test_advice_for_a_file_blames_no_option_and_keeps_its_unit(tmp_path):
    label = {"type": "name", "properties": {"name": "EPSG:2263"}}  # NAD83, in US survey feet.
    source = tmp_path / "in.geojson"
    source.write_text(
        json.dumps({"type": "Point", "coordinates": [1.12e6, 2.3e5, 9], "crs": label})
    )
    with pytest.raises(OptionError, match=r"^'NAD83' is not on the datum of 'NAD83\(2011\)'") as no:
        ggxf_proj.transform(G18, source, tmp_path / "out.geojson", height_unit="m")
    offers = list(offers_in(str(no.value)))
    assert {"from_crs": "EPSG:6539"} in offers
    for offer in offers:
        options = {"height_unit": "m", "force": True} | offer
        assert ggxf_proj.transform(G18, source, tmp_path / "out.geojson", **options).points == 1


def test_points_outside_an_operations_area_are_counted(save):
    flat = group(box(40, 0, 50, 15, lambda lat, lon: 0 * lat + 10))
    path = save(geoid(flat, source=4937, interpolation=4258))
    said = run(path, "47 8 500\n41 12 0\n49 2 0\n", to_crs=2056)[1]
    assert "2 points lie outside the area of use of EPSG:1647" in said


def test_the_way_to_natrf2022_through_the_itrf_is_warned_of():
    notes = Transformer.from_ggxf(G22, from_crs=6319, to_crs="NATRF2022", epoch=2010).remarks
    assert re.search("Warning: .*NADCON", notes)
    assert "NADCON" not in Transformer.from_ggxf(G22, to_crs="NATRF2022", epoch=2010).remarks


@pytest.mark.slow
def test_the_inverse_says_between_which_epochs_points_move():
    model = EXAMPLES / "vale-motion.yaml"
    said = run(model, "36.5 -39.25 0", inverse=True, target_epoch=2030, epoch=2015)[1]
    assert "from epoch 2030, which is --target-epoch, to epoch 2015" in said
