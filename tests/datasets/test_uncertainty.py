"""Standard uncertainties, and points outside a model's stated area. Expected are closed forms."""

import csv
import io
import math
import pickle

import numpy as np
import pytest
from pyproj import Geod
from pyproj import Transformer as Plain

import ggxf_proj
from ggxf_core.standard.uncertainty import SIGMAS
from tests.support.models import (
    box,
    deformation,
    geoid,
    group,
    model,
    parameter,
    plane,
    write_yaml,
)

POINTS = "latitude,longitude,height\n41,11,100\n"


def everywhere(*values):
    return box(40, 10, 42, 13, list(values))


def uncertain_geoid(measure="2SE", **more):
    names = ["geoidHeight", parameter("geoidHeightUncertainty", uncertaintyMeasure=measure)]
    nodes = box(40, 10, 42, 13, lambda lat, lon: [plane(lat, lon), 0.02 * (lat - 38)])
    return geoid(group(nodes), parameters=names, **more)


def transformer(folder, content, **options):
    return ggxf_proj.Transformer.from_ggxf(write_yaml(folder / "m.yaml", content), **options)


def table(folder, content, text=POINTS, run=None, **options):
    output, path = io.StringIO(), write_yaml(folder / "m.yaml", content)
    tally = (run or ggxf_proj.transform)(path, io.StringIO(text), output, **options)
    return list(csv.DictReader(io.StringIO(output.getvalue()))), "\n".join(tally.notes)


def test_each_radius_holds_the_probability_of_the_standard():
    for name, share in {"1CEE": 0.3935, "2CEE": 0.95, "1CEP": 0.5, "2CEP": 0.95}.items():
        assert 1 - math.exp(-(SIGMAS[name] ** 2) / 2) == pytest.approx(share, abs=1e-4)
    for name, share in {"1CED": 0.1987, "2CED": 0.95, "1SEP": 0.5}.items():
        r = SIGMAS[name]
        held = math.erf(r / 2**0.5) - math.sqrt(2 / math.pi) * r * math.exp(-r * r / 2)
        assert held == pytest.approx(share, abs=1e-4)


def test_a_table_gets_one_sigma_in_its_own_unit_and_can_be_read_again(tmp_path):
    text = "latitude,longitude,height (ft)\n41,11,100\n50,11,100\n"
    rows, notes = table(tmp_path, uncertain_geoid(), text, uncertainty=True, status=True)
    assert [row["height uncertainty (ft)"] for row in rows] == [f"{0.03 / 0.3048:.4f}", "nan"]
    assert rows[0]["status"] == "ok"
    assert "geoidHeightUncertainty, stated as 2SE" in notes
    again = f"{','.join(rows[0])}\n{','.join(rows[0].values())}\n"
    back, _ = table(tmp_path, uncertain_geoid(), again, inverse=True)
    assert float(back[0]["height (ft)"]) == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "named"),
    [(geoid(), "states no uncertainty"), (uncertain_geoid("90%"), "90%")],
)
def test_what_is_not_stated_is_named_and_is_not_zero(tmp_path, content, named):
    rows, notes = table(tmp_path, content, uncertainty=True)
    assert rows[0]["partial height uncertainty (m)"] == "nan"
    assert named in notes


def test_elements_add_in_quadrature_between_two_epochs(tmp_path):
    across, up = "displacementHorizontalUncertainty", "displacementUpUncertainty"
    moving = ["displacementEast", "displacementNorth", "displacementUp"]

    def element(name, function, *sigmas):
        constants = [
            {"parameterName": key, "parameterValue": value}
            for key, value in zip((across, up), sigmas, strict=False)
        ]
        more = {"gridParameters": moving, "constantParameters": constants}
        return group(everywhere(0.01, 0.02, 0.0), name=name, timeFunctions=[function], **more)

    content = deformation(
        element("drift", {"functionType": "linear", "functionReferenceEpoch": 2000.0}, 0.003, 0.01),
        element("quake", {"functionType": "step", "eventEpoch": 2015.0}, 0.04),
        parameters=[
            *moving,
            parameter(across, uncertaintyMeasure="2CEP"),
            parameter(up, uncertaintyMeasure="2SE"),
        ],
    )
    made = pickle.loads(pickle.dumps(transformer(tmp_path, content, target_epoch=2020.0)))
    with pytest.warns(UserWarning, match="not counted for height.*quake"):
        east, north, height = made.uncertainty([41, 41], [11, 11], 0, [2010.0, 2018.0])
    np.testing.assert_allclose([east, north], [np.array([0.05, 0.006]) / 2.44775] * 2, rtol=1e-5)
    np.testing.assert_allclose(height, [0.05, 0.01])
    assert any("east, north" in note and "2CEP" in note for note in made.uncertainty_notes)


def test_napgd2022_follows_the_formula_of_its_guide(tmp_path):
    static = ["geoidHeight", "geoidHeightUncertainty"]
    rates = ["geoidVelocity", "geoidVelocityUncertainty"]
    content = geoid(
        group(everywhere(30.0, 0.03), name="SGEOID2022", gridParameters=static),
        group(everywhere(1.0, 4.0), name="DGEOID2022", gridParameters=rates),
        parameters=[*static, *(parameter(name, "mm/yr") for name in rates)],
    )
    rows, _ = table(tmp_path, content, uncertainty=True, epoch=2030.0)
    assert rows[0]["height uncertainty (m)"] == "0.0500"


def test_angles_become_metres_in_both_directions(tmp_path):
    names = [parameter(f"{axis}Offset", "arc-second") for axis in ("latitude", "longitude")]
    names += [
        parameter(f"{axis}OffsetUncertainty", "arc-second", uncertaintyMeasure="1SE")
        for axis in ("latitude", "longitude")
    ]
    groups = [group(everywhere(1.0, 2.0, 0.01, 0.02))]
    content = model("geographic2dOffsets", names, groups, 4230, 4258, 4230)
    geod = Geod(ellps="intl")
    east, north = geod.inv(11, 41, 11 + 0.02 / 3600, 41), geod.inv(11, 41, 11, 41 + 0.01 / 3600)
    for inverse in (False, True):
        got = transformer(tmp_path, content, inverse=inverse).uncertainty(41, 11)
        np.testing.assert_allclose(got, [east[2], north[2], 0], atol=1e-5)


def test_velocities_count_by_the_years_and_turn_onto_geocentric_axes(tmp_path):
    names = [parameter(f"velocity{axis}", "mm/yr") for axis in ("East", "North", "Up")]
    names += [
        item | {"parameterName": f"{item['parameterName']}Uncertainty", "uncertaintyMeasure": "1SE"}
        for item in names
    ]
    groups = [group(everywhere(5.0, 5.0, 5.0, 0.0, 0.0, 2.0))]
    content = model("velocityGrid", names, groups, 7912, 7912, 9000)
    made = transformer(tmp_path, content, target_epoch=2010.0, to_crs="EPSG:7789")
    cart = Plain.from_crs(7912, 7789)
    expected = np.subtract(cart.transform(41, 11, 0.02), cart.transform(41, 11, 0))
    np.testing.assert_allclose(made.uncertainty(41, 11, 0, 2020.0), expected, atol=1e-7)


def test_a_change_of_frame_counts_only_for_what_it_changes(tmp_path):
    # EPSG gives ITRF2008 to ITRF2014 (1) an accuracy of 0.01 m.
    content = uncertain_geoid(source=7912, interpolation=9000)
    made = transformer(tmp_path, content, from_crs="EPSG:7911", to_crs="EPSG:8999+3855")
    got = made.uncertainty(41, 11, 100, 2020.0)
    np.testing.assert_allclose(got, [0, 0, math.hypot(0.03, 0.01)], atol=1e-7)


def in_a_triangle():
    content = uncertain_geoid()
    content["contentApplicabilityExtent"]["boundingPolygon"] = "Polygon((40 10,42 10,40 13,40 10))"
    return content


def test_points_outside_the_stated_area_are_counted(tmp_path):
    text = POINTS + "41.9,12.9,0\n41.5,12,0\n50,11,0\n"
    for run in (ggxf_proj.transform, ggxf_proj.sample_points):
        _, notes = table(tmp_path, in_a_triangle(), text, run)
        assert "2 points lie inside the grids of Test model, but outside its stated area" in notes
    assert "geoidHeightUncertainty is given as '2SE', which is 2 sigma" in notes
    assert "applicability" not in table(tmp_path, in_a_triangle())[1]


@pytest.mark.parametrize(("west", "count"), [(10.2, 0), (10.8, 6), (12.0, 12)])
def test_cells_outside_the_stated_area_are_counted(tmp_path, west, count):
    rasterio = pytest.importorskip("rasterio")
    content = geoid()
    content["contentApplicabilityExtent"]["boundingBox"]["eastBoundLongitude"] = 11.0
    layout = {"width": 4, "height": 3, "count": 1, "dtype": "float32", "crs": "EPSG:4979"}
    affine = rasterio.Affine(0.1, 0, west, 0, -0.1, 41)
    with rasterio.open(tmp_path / "in.tif", "w", transform=affine, **layout) as raster:
        raster.write(np.ones((1, 3, 4), "float32"))
    path = write_yaml(tmp_path / "m.yaml", content)
    tally = ggxf_proj.transform(path, tmp_path / "in.tif", tmp_path / "out.tif")
    warned = [note for note in tally.notes if "applicability" in note]
    assert [f": {count} points lie" in note for note in warned] == [True] * bool(count)
