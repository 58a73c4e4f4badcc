"""Bundles use PROJ's own short forms, and leave corrections out, only where the promise holds."""

import numpy as np
import pytest
from models import box, catmull_rom, deformation, geoid, group, model, offsets, parameter, plane
from running import DEGREE, TENTH_MM, in_cct, in_pyproj, is_defined


def field(lat, lon):
    """Arc-seconds. Linear, so that every method of interpolation gives the same."""
    return 2 + 0.5 * (lat - 40), -3 + 0.25 * (lon % 10) - 0.5 * (lat - 40)


def shifted(lat, lon):
    north, east = field(lat, lon)
    return np.array([lat + north / 3600, lon + east / 3600])


def model_at(west, method="bilinear"):
    return offsets(group(box(40, west, 42, west + 3, field), method=method))


def pipeline_of(bundle):
    return (bundle.directory / f"{bundle.name}.pipeline").read_text()


def forward_operators(bundle):
    steps = [text for text in pipeline_of(bundle).split("+step")[1:] if "omit_fwd" not in text]
    names = [text.split("+proj=")[1].split()[0] for text in steps]
    return [name for name in names if name not in ("axisswap", "unitconvert")]


@pytest.mark.parametrize(
    ("method", "version", "operator", "oldest"),
    [
        ("bilinear", None, "hgridshift", "7.0"),
        ("bilinear", "9.1", "hgridshift", "7.0"),
        ("bilinear", "9.2", "gridshift", "9.2"),
        ("biquadratic", None, "gridshift", "9.2"),
    ],
)
@pytest.mark.parametrize(("west", "turn"), [(11, 0), (-19, 0), (-19, 360)])
def test_offsets_take_one_step_and_end_at_their_edges(
    build, method, version, operator, oldest, west, turn
):
    bundle = build(model_at(west, method), proj_version=version)
    assert (forward_operators(bundle), bundle.manifest.oldest_proj) == ([operator], oldest)
    # Each side and corner, 1 mm inside and outside: hgridshift alone would serve a metre beyond.
    across, up = (ways.ravel() for ways in np.meshgrid([-1, 0, 1], [-1, 0, 1]))
    transformer = in_pyproj(bundle)
    for margin in (-1e-8, 1e-8, 5e-6):
        source = np.array([41 + up * (1 + margin), west + turn + 1.5 + across * (1.5 + margin)])
        inside = (margin < 0) | ((across == 0) & (up == 0))
        for direction, given, expected in (
            ("FORWARD", source, shifted(*source)),
            ("INVERSE", shifted(*source), source),
        ):
            got = np.array(transformer.transform(*given, direction=direction))
            assert np.array_equal(is_defined(got), inside)
            assert np.abs(got - expected)[:, inside].max() * DEGREE < TENTH_MM


@pytest.mark.parametrize("size", [1, 0.001])
@pytest.mark.parametrize("east", [14, 13])
def test_heights_on_a_grid_of_their_own_are_read_at_the_source(build, size, east):
    """As in NADCON5. Heights that end short of the positions, at 13°, need the general form."""
    angles = ["latitudeOffset", "longitudeOffset"]
    parameters = [*offsets()["parameters"], parameter("ellipsoidalHeightOffset", sourceCrsAxis=2)]
    positions = box(40, 11, 42, 14, lambda *at: [size * part for part in field(*at)])
    heights = box(40, 11, 42, east, plane, shape=(3, 4))
    groups = [
        group(positions, method="biquadratic", gridParameters=angles),
        group(heights, name="up", method="biquadratic", gridParameters=["ellipsoidalHeightOffset"]),
    ]
    for item, others in zip(groups, (["ellipsoidalHeightOffset"], angles), strict=True):
        item["constantParameters"] = [{"parameterName": n, "parameterValue": 0.0} for n in others]
    bundle = build(model("geographic3dOffsets", parameters, groups))
    assert (forward_operators(bundle) == ["gridshift"] * 2) == (east == 14)
    across, up = (ways.ravel() for ways in np.meshgrid([-1, 0, 1], [-1, 0, 1]))
    transformer = in_pyproj(bundle)
    for margin in (-1e-8, 1e-8):
        lat, lon = 41 + up * (1 + margin), 12.5 + across * (1.5 + margin)
        source = np.array([lat, lon, 0 * lat])
        target = source + np.array(
            [
                *np.multiply(field(lat, lon), size / 3600),
                plane(lat, lon) * (lon < east + 0.1),
            ]
        )
        inside = (margin < 0) | ((across == 0) & (up == 0))
        for direction, given, expected in (
            ("FORWARD", source, target),
            ("INVERSE", target, source),
        ):
            got = np.array(transformer.transform(*given, direction=direction))
            assert np.array_equal(is_defined(got), inside)
            assert (np.abs(got - expected)[:, inside].T * [DEGREE, DEGREE, 1]).max() < TENTH_MM


def test_the_systems_proj_stops_at_the_edge_too(build):
    source = np.array([[40 + 1e-8, 40 - 1e-8], [12.0, 12.0]])
    got = in_cct(build(model_at(11)), np.vstack([source, np.zeros((2, 2))]))
    assert is_defined(got[:2]).tolist() == [True, False]
    assert np.abs(got[:2, 0] - shifted(*source)[:, 0]).max() * DEGREE < TENTH_MM


def test_a_tiny_biquadratic_shift_is_not_iterated(build):
    tiny = box(40, 11, 42, 14, lambda *at: [part / 1000 for part in field(*at)])
    bundle = build(offsets(group(tiny, method="biquadratic")))
    assert "inverse" in [item.kind for item in bundle.manifest.approximations]
    assert pipeline_of(bundle).count("proj=gridshift") == 3


@pytest.mark.parametrize(("height", "is_corrected"), [(2e-5, False), (1e-2, True)])
def test_bicubic_terms_are_left_out_only_within_their_bound(build, height, is_corrected):
    nodes = 30 + height * np.sin(np.arange(30).reshape(5, 6) / 3)
    bundle = build(geoid(group(box(40, 10, 42, 13, nodes), method="bicubic")))
    assert ("defmodel" in pipeline_of(bundle)) == is_corrected
    i, j = np.random.default_rng(0).uniform(0, 1, (2, 500)) * [[4], [5]]
    got = in_pyproj(bundle).transform(40 + i / 2, 10 + j * 0.6, np.zeros(500))[2]
    bound = sum(item.bound for item in bundle.manifest.approximations)
    assert np.abs(got + catmull_rom(nodes, i, j)).max() <= bound <= TENTH_MM


@pytest.mark.slow
def test_many_bicubic_look_ups_share_the_tolerance(build):
    random = np.random.default_rng(0)
    step = [{"functionType": "step", "eventEpoch": 2000.0}]
    groups = [
        group(
            box(40, 10, 42, 13, list(random.uniform(0, 0.1, (3, 5, 6)))),
            name=name,
            method="bicubic",
            timeFunctions=step,
        )
        for name in "ab"
    ]
    approximations = build(deformation(*groups)).manifest.approximations
    assert [item.kind for item in approximations].count("bicubic") == 6
    assert sum(item.bound for item in approximations) <= TENTH_MM
