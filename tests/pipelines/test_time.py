"""Time functions against the formulas of OGC Topic 24, in real PROJ."""

import numpy as np
import pytest
from models import box, deformation, group, moved, parameter
from running import assert_close, assert_transforms, in_pyproj, is_defined

import ggxf_proj

T = np.r_[np.linspace(1995.03, 2034.97, 80), 2009.9999, 2010.0001, 2010.01]
DECAY = {"eventEpoch": 2010.0, "timeConstant": 0.7}
FROM_2005 = {"functionReferenceEpoch": 2005.0}


def since(t):
    return np.maximum(t - 2010, 0) / 0.7


FUNCTIONS = {
    "linear": (FROM_2005, lambda t: t - 2005),
    "quadratic": (FROM_2005, lambda t: (t - 2005) ** 2),
    "step": ({"eventEpoch": 2010.0}, lambda t: 1.0 * (t >= 2010)),
    "ramp": ({"startEpoch": 2010.0, "endEpoch": 2014.0}, lambda t: np.clip((t - 2010) / 4, 0, 1)),
    "exponential": (DECAY, lambda t: 1 - np.exp(-since(t))),
    "logBaseE": (DECAY, lambda t: np.log(1 + since(t))),
    "logBase10": (DECAY, lambda t: np.log10(1 + since(t))),
    "hyperbolicTangent": (DECAY, lambda t: (1 + np.tanh((t - 2010) / 0.7)) / 2),
    "cyclic": (FROM_2005 | {"frequency": 1.0}, lambda t: np.sin(2 * np.pi * (t - 2005))),
}


def motion(*functions, size=0.2, **more):
    grids = box(40, 10, 42, 13, lambda *_: (size, -size, size / 2))
    return deformation(group(grids, timeFunctions=list(functions)), **more)


def function(kind, **more):
    return {"functionType": kind, **FUNCTIONS[kind][0], **more}


def displaced(metres):
    return (*moved(41.0, 11.0, metres, -metres), metres / 2)


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.slow
def test_each_function(build, kind):
    size = 0.0002 if kind == "quadratic" else 0.02 if kind in ("linear", "cyclic") else 0.2
    bundle = build(motion(function(kind), size=size))
    assert_transforms(bundle, (41, 11, 0, T), displaced(size * FUNCTIONS[kind][1](T)))
    fitted = [item for item in bundle.manifest.approximations if item.kind == "time"]
    assert bool(fitted) == (kind not in ("linear", "step", "ramp", "exponential"))
    assert sum(item.bound for item in bundle.manifest.approximations) <= 1e-4


@pytest.mark.parametrize("kind", [kind for kind in FUNCTIONS if kind != "ramp"])
def test_the_modifiers(build, kind):
    base = FUNCTIONS[kind][1]
    modified = function(kind, startEpoch=2003.0, endEpoch=2011.2, scaleFactor=-0.3, **FROM_2005)
    expected = -0.3 * (base(np.clip(T, 2003, 2011.2)) - base(np.array(2005.0)))
    assert_transforms(build(motion(modified)), (41, 11, 0, T), displaced(0.2 * expected))


def test_a_sum_of_functions(build):
    kinds = ("step", "exponential", "logBaseE", "hyperbolicTangent")
    expected = 0.2 * sum(FUNCTIONS[kind][1](T) for kind in kinds)
    assert_transforms(build(motion(*map(function, kinds))), (41, 11, 0, T), displaced(expected))


def test_a_ramp_of_no_length_is_a_step(build):
    bundle = build(motion(function("ramp", endEpoch=2010.0)))
    assert_transforms(bundle, (41, 11, 0, T), displaced(0.2 * (T >= 2010)))


def test_the_drafts_names_are_read(save):
    old = {"functionType": "velocity", **FROM_2005}, {"functionType": "acceleration", **FROM_2005}
    values = ggxf_proj.sample(save(motion(*old)), 41, 11, epoch=2008)
    assert values["displacementEast"] == pytest.approx(0.2 * (3 + 9))


def test_a_date_is_a_fraction_of_its_own_year(save):
    path = save(motion({"functionType": "linear", "functionReferenceDate": "2020-07-02T00:00:00Z"}))
    values = ggxf_proj.sample(path, 41, 11, epoch="2021-07-02T12:00:00Z")
    assert values["displacementEast"] == pytest.approx(0.2, abs=1e-12)


@pytest.mark.slow
def test_the_range_of_a_fitted_function(build):
    def defined(bundle, *epochs):
        return [bool(is_defined(in_pyproj(bundle).transform(41, 11, 0, t))) for t in epochs]

    content = motion(function("logBaseE"))
    assert defined(build(content), 1899, 1901, 2099, 2101) == [False, True, True, False]
    assert defined(build(content, time_range=(2000, 2200)), 1999, 2199) == [False, True]
    content["contentApplicabilityExtent"]["extentTemporal"] = {"startEpoch": 2000, "endEpoch": 2030}
    assert defined(build(content), 1999, 2001, 2029, 2031) == [False, True, True, False]


def test_no_epoch_gives_no_coordinate(build):
    assert not is_defined(in_pyproj(build(motion(function("step")))).transform(41, 11, 0))


def test_a_frozen_model_needs_no_time(build):
    bundle = build(motion(function("cyclic")), epoch=2020.25)
    assert_close(in_pyproj(bundle).transform(41, 11, 0), displaced(0.2))
    assert_transforms(bundle, (41, 11, 0, T), displaced(0.2))


def test_points_move_to_the_target_epoch(build):
    bundle = build(motion(function("ramp")), target_epoch=2013)
    start = displaced(0.2 * FUNCTIONS["ramp"][1](T))
    assert_transforms(bundle, (*start, T), displaced(0.15))


def test_uncertainties_at_an_epoch_and_between_two(save):
    names = ["displacementUp", parameter("displacementUpUncertainty", uncertaintyMeasure="1SE")]
    groups = [
        group(box(40, 10, 42, 13, lambda *_: (0.01, 0.003)), timeFunctions=[function("linear")]),
        group(
            box(40, 10, 42, 13, lambda *_: (1.0, 0.04), name="quake"),
            name="quake",
            timeFunctions=[function("step")],
        ),
    ]
    with ggxf_proj.open(save(deformation(*groups, parameters=names))) as model:
        assert list(model.sample(41, 11, epoch=2015).values()) == pytest.approx([1.1, 0.05])
        between = model.sample(41, 11, epoch=2015, target_epoch=2011)
        assert list(between.values()) == pytest.approx([-0.04, 0.012])
        with pytest.raises(ggxf_proj.EpochError):
            model.sample(41, 11)


@pytest.mark.slow
def test_a_fit_that_proj_could_not_load_is_refused(build):
    with pytest.raises(ggxf_proj.UnsupportedError, match=r"--time-range|--tolerance"):
        build(motion(function("cyclic", frequency=365.0), size=1.0))


def test_a_global_model_moves_points_between_epochs_up_to_its_poles(build):
    drift = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    globe = box(-90, 0, 90, 360, [0.02, 0.01, 0.003], (5, 5))
    bundle = build(deformation(group(globe, timeFunctions=drift)), target_epoch=2011)
    assert_transforms(bundle, (41, 11, 0, 2001), (*moved(41, 11, 0.2, 0.1), 0.03))
