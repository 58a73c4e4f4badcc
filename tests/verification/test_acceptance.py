"""Each rule accepts what it names and reports it, and rejects a wrong result at the same place."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from models import box, deformation, geoid, group, offsets, parameter, plane
from random_models import hard_model
from running import in_pyproj, is_defined

import ggxf_proj
from ggxf_proj.conversion.converting import Conversion
from ggxf_proj.inputs.opening import opened
from ggxf_proj.plotting.report_page import report_page
from ggxf_proj.verification.acceptance.rules import RULES, apply_rules
from ggxf_proj.verification.probe_check import check_probes
from ggxf_proj.verification.probes import INTERIOR
from ggxf_proj.verification.trips import round_trip

NAMES = [rule.name for rule in RULES]
YEARLY = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
SHORT = {"time_range": (1990, 2030)}


def stepped():
    """1 cm a year north, and 3 cm in a child grid: its edges jump by 2 cm a year."""
    child = box(40.5, 11, 41.5, 12, (0.0, 0.03, 0.01), name="child")
    parent = box(40, 10, 42, 13, (0.0, 0.01, 0.0), children=[child])
    return deformation(group(parent, timeFunctions=YEARLY))


def rough(method):
    values = np.random.default_rng(0).uniform(30, 30.2, (5, 6))
    return geoid(group(box(40, 10, 42, 13, values, name="rough"), method=method))


def half_cells():
    """The child's edges, where probes lie, are on its parent's half-cell lines."""
    content = rough("biquadratic")
    patch = box(40.25, 10.3, 41.25, 11.5, (0.0,))
    return content | {"ggxfGroups": [*content["ggxfGroups"], group(patch, name="patch")]}


def holed(shape=(5, 6), hole=(2, 2), flag=-999.0):
    content = box(40, 10, 42, 13, plane, shape)
    content["data"][hole] = flag
    return geoid(group(content), parameters=[parameter("geoidHeight", noDataFlag=-999.0)])


@pytest.fixture
def prepared(save, build):
    """A model's reference, and plain pyproj on its bundle."""

    def prepare(content, options):
        path = save(content)
        transformer = in_pyproj(build(path, verify=False, **options))

        def run(points, epoch, inverse):
            direction = "INVERSE" if inverse else "FORWARD"
            result = np.array(transformer.transform(*points, epoch, direction=direction))
            return np.where(is_defined(result), result[:3], np.nan)

        with opened(path, options) as (document, dataset):
            return Conversion.prepare(document, dataset, options).reference, run

    return prepare


def raised(trip, chosen, metres):
    """The trip with a plausible wrong height, also where PROJ gave no result."""
    got = trip.got.copy()
    for stand_in in (trip.expected, trip.given):
        got[:, chosen] = np.where(np.isnan(got), stand_in, got)[:, chosen]
    got[2, chosen] += metres
    return replace(trip, got=got)


@pytest.mark.parametrize(
    ("names", "make", "metres"),
    [
        (["half-cell line"], lambda: (half_cells(), {}), 1.0),
        (["another solution"], lambda: (stepped(), SHORT), 0.002),
        (["another solution"], lambda: (stepped(), SHORT | {"target_epoch": 2020}), 0.002),
        (["edge of a hole"], lambda: hard_model(5185), 0.002),
        (["beside a jump", "meeting edges"], lambda: hard_model(5262), 0.002),
        (["not run from a pole", "on a pole"], lambda: hard_model(5169), 20.0),
    ],
)
def test_a_rule_rejects_a_wrong_result(prepared, names, make, metres):
    trips = [(trip, apply_rules(trip)[0]) for trip in round_trip(*prepared(*make()))]
    for name in names:
        count = 0
        for trip, rules in trips:
            chosen = rules == NAMES.index(name)
            assert (apply_rules(raised(trip, chosen, metres))[0][chosen] == -1).all(), name
            count += chosen.sum()
        assert count, name


def lost(trip):
    return replace(trip, got=np.full_like(trip.got, np.nan))


def test_no_result_is_accepted_near_a_pole_and_not_further_off(prepared):
    cap = box(89.97, -180, 90, 180, (0.001, 0.002, 0.0), (3, 5))
    reference, run = prepared(deformation(group(cap, timeFunctions=YEARLY)), SHORT)
    back, latitude = round_trip(reference, run)[1], reference.probes.position[1]
    near = apply_rules(lost(back))[0] == NAMES.index("near a pole")
    assert near.any() and latitude[near].min() > 89.99
    assert (apply_rules(raised(back, near, 1.0))[0][near] == -1).all()


def test_outside_a_box_only_no_result_or_the_whole_models_is_accepted(prepared):
    content = offsets(group(box(40, 10, 42, 13, lambda lat, lon: (lat / 40, lon / 10), (21, 31))))
    reference, run = prepared(content, {"bbox": (11, 40.7, 12, 41.3)})
    out = round_trip(reference, run)[0]
    taken = apply_rules(lost(out))[0] == NAMES.index("outside --bbox")
    longitude, latitude = reference.probes.position[:2, taken]
    assert taken.any() and ((abs(longitude - 11.5) > 0.5) | (abs(latitude - 41) > 0.3)).all()
    assert (apply_rules(raised(out, taken, 0.002))[0][taken] == -1).all()


@pytest.mark.slow
def test_no_result_well_inside_a_model_is_not_accepted(prepared):
    reference, run = prepared(stepped(), SHORT | {"target_epoch": 2020})
    for trip in round_trip(reference, run):
        rules = apply_rules(lost(trip))[0][reference.probes.kind == INTERIOR]
        assert (rules == -1).mean() > 0.99  # A few may chance to lie beside the child's edge.


def test_accepted_probes_are_reported_with_their_size(save):
    report = ggxf_proj.verify(save(stepped()), **SHORT)
    rule = next(rule for rule in report.probes.rules if rule.name == "another solution")
    epoch = float(re.search(r"epoch ([\d.]+)", rule.worst.place)[1])
    assert rule.worst.miss == pytest.approx(np.hypot(0.02, 0.01) * abs(epoch - 2000), abs=1e-4)
    assert report.passed and report.worst < 1e-4 and report.probes.undefined > 0
    for text in (str(report), report_page(report)):
        assert f"{rule.worst.miss * 1000:.4f} mm at {rule.worst.place}" in text
        assert rule.name in text and "undefined on both sides" in text
    stated = {
        item["name"]: item for item in json.loads(json.dumps(report.to_dict()))["probes"]["rules"]
    }
    assert stated[rule.name]["count"] == rule.count
    assert stated[rule.name]["worst"]["miss"] == rule.worst.miss * 1000


def test_the_worst_is_quoted_at_an_epoch_of_use(save):
    report = ggxf_proj.verify(save(stepped()))
    first = next(line for line in str(report).splitlines() if "worst" in line)
    assert 1980 <= float(re.search(r"epoch ([\d.]+)", first)[1]) <= 2050


def test_the_verdict_states_the_cost_of_another_method(save):
    path = save(rough("biquadratic"))
    report = ggxf_proj.verify(path, interpolation="bilinear")
    cost = f"costs up to {report.interpolation_cost * 1000:.2f} mm"
    assert 0.005 < report.interpolation_cost < 0.2 and cost in str(report).splitlines()[0]
    assert cost in re.search(r'class="verdict passed">(.*)', report_page(report))[1]
    assert "cost" not in str(ggxf_proj.verify(path))


def test_one_hole_among_many_nodes_written_as_zero_fails_at_the_probes(save, build):
    path = save(holed((400, 500), (123, 321), np.nan), "model.ggxf")
    bundle = build(path)
    with rasterio.open(bundle.directory / "model.tif", "r+") as raster:
        raster.write(np.nan_to_num(raster.read(masked=True).filled(0)))
    probes = ggxf_proj.verify(path, bundle.directory).probes
    assert "forward, in a hole" in {item.what for item in probes.residuals if not item.passed}


def test_probes_in_a_hole_are_counted_as_undefined(prepared):
    whole = check_probes(*prepared(geoid(), {}))[0]
    with_hole = check_probes(*prepared(holed(), {}))[0]
    assert with_hole.count > whole.count and with_hole.undefined > whole.undefined > 0
