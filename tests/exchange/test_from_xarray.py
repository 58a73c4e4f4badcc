"""``import_grid`` on xarray objects."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS

import ggxf_proj

GEOID = {"content": "geoidModel", "source_crs": 7912, "target_crs": 5714}
LAT, LON = np.linspace(40, 43, 130), np.linspace(10, 12, 9)


def plane(lat, lon):
    return 30 + 2 * (lat - 40) + (lon - 10) / 2


def geoid(**attributes):
    attributes = {"units": "m", "crs": "EPSG:9000"} | attributes
    return xr.DataArray(plane(LAT[:, None], LON), {"lat": LAT, "lon": LON}, attrs=attributes)


def mapped(name, **attributes):
    grid = geoid().drop_attrs().assign_attrs(units="m")
    return grid.assign_coords({name: xr.DataArray(0, attrs=attributes)})


def packed():
    stored = ((geoid() - 30) / 1e-6).round().astype("i4")
    return stored.assign_attrs(geoid().attrs, scale_factor=1e-6, add_offset=30.0, _FillValue=-1)


def decoded():
    stored = packed().assign_attrs(valid_range=np.array([0, 7_000_000], "i4"))
    return xr.decode_cf(stored.to_dataset(name="n"))


FORMS = {
    "plain": geoid,
    "transposed": lambda: geoid().T,
    "descending": lambda: geoid()[::-1, ::-1],
    "dask": lambda: geoid().T.chunk(lat=50, lon=4),
    "dataset": lambda: geoid().to_dataset(name="N"),
    "one time": lambda: geoid().expand_dims(time=[np.datetime64("2020-01-01")]),
    "rioxarray": lambda: (
        mapped("spatial_ref", crs_wkt=CRS(9000).to_wkt())
        .rename(lat="y", lon="x")
        .expand_dims(band=[1])
    ),
    "cf": lambda: mapped("crs", **CRS(9000).to_cf()).assign_attrs(grid_mapping="crs"),
    "packed": packed,
    "decoded": decoded,
    "regions": lambda: [geoid()[:70], geoid()[69:]],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_plane(tmp_path, form):
    written = ggxf_proj.import_grid(FORMS[form](), tmp_path / "a.ggxf", **GEOID)
    assert not [text for text in written.warnings if "valid_range" not in text]
    lat, lon = np.array([40, 41.3, 43]), np.array([10, 11.9, 12])
    found = ggxf_proj.open(tmp_path / "a.ggxf").sample(lat, lon)["geoidHeight"]
    np.testing.assert_allclose(found, plane(lat, lon), rtol=0, atol=1e-6)


def test_units_and_holes_are_believed(tmp_path):
    grid = geoid(units="ft")
    ggxf_proj.import_grid(grid.where(grid.lon < 11.9), tmp_path / "a.ggxf", **GEOID)
    transform = ggxf_proj.Transformer.from_ggxf(tmp_path / "a.ggxf").transform
    assert transform(41, 11, 100)[2] == pytest.approx(100 - 32.5 * 0.3048, abs=1e-4)
    assert not np.isfinite(transform(41, 11.9, 100)[2])


def test_a_labelled_dimension_holds_parameters(tmp_path):
    names = xr.DataArray(["velocityNorth", "velocityEast"], dims="component")
    grid = xr.concat([geoid(), -geoid()], names).assign_attrs(geoid(units="mm yr-1").attrs)
    ggxf_proj.import_grid(grid, tmp_path / "a.ggxf", content="velocityGrid", source_crs=9000)
    found = ggxf_proj.open(tmp_path / "a.ggxf").sample(41, 11)
    assert (found["velocityEast"], found["velocityNorth"]) == pytest.approx((-32.5, 32.5))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: geoid().isel(lon=[0, 1, 3]), "uneven"),
        (lambda: geoid().drop_vars("lon"), "coordinate variables for x and y"),
        (lambda: geoid().expand_dims(time=[1, 2]), "more dimensions"),
        (lambda: geoid(units=""), "--unit"),
        (lambda: geoid().values, "xarray objects"),
    ],
)
def test_what_is_unsaid_is_refused(tmp_path, make, words):
    with pytest.raises(ggxf_proj.GgxfError, match=words):
        ggxf_proj.import_grid(make(), tmp_path / "a.ggxf", **GEOID)
    assert not list(tmp_path.iterdir())


def test_west_positive_longitudes(tmp_path):
    options = GEOID | {"west_positive": True}
    with pytest.raises(ggxf_proj.OptionError, match="count eastward"):
        ggxf_proj.import_grid(geoid(), tmp_path / "a.ggxf", **options)
    ggxf_proj.import_grid(geoid(crs=""), tmp_path / "a.ggxf", interpolation_crs=9000, **options)
    found = ggxf_proj.open(tmp_path / "a.ggxf").sample(41, -11)["geoidHeight"]
    assert found == pytest.approx(32.5)
