"""CF netCDF, with the three ways of stating a CRS."""

import netCDF4
import numpy as np
import pyproj
import pytest

import ggxf_proj

GEOGRAPHIC = {
    "grid_mapping_name": "wgs84_lat_long",
    "crs_type": "geographic_2d",
    "crs_id": "urn:ogc:def:crs:EPSG:6.3:4326",
    "crs_name": "WGS 84",
    "geodetic_datum_id": "urn:ogc:def:datum:EPSG:6.3:6326",
    "geodetic_datum_name": "World Geodetic System 1984",
    "ellipsoid_id": "urn:ogc:def:ellipsoid:EPSG:6.3:7030",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "prime_meridian_longitude": 0.0,
}
BRITISH = {
    "grid_mapping_name": "transverse_mercator",
    "crs_type": "projected_2d",
    "crs_id": "urn:ogc:def:crs:EPSG:6.3:27700",
    "crs_name": "OSGB 1936 / British National Grid",
    "projection_origin_latitude": 49.0,
    "projection_origin_longitude": -2.0,
    "false_easting": 400000.0,
    "false_northing": -100000.0,
    "scale_factor": 0.9996012717,
    "geodetic_datum_id": "urn:ogc:def:datum:EPSG:6.3:6277",
    "geodetic_datum_name": "OSGB 1936",
    "ellipsoid_id": "urn:ogc:def:ellipsoid:EPSG:6.3:7001",
    "semi_major_axis": 6377563.396,
    "semi_minor_axis": 6356256.910,
    "inverse_flattening": 299.3249646,
    "prime_meridian_id": "urn:ogc:def:meridian:EPSG:6.3:8901",
    "prime_meridian_longitude": 0.0,
}


def without(mapping, *keys):
    return {key: value for key, value in mapping.items() if key not in keys}


@pytest.fixture
def read(tmp_path):
    """The value is x + 10 y, in the unit of the coordinates."""

    def run(
        mapping,
        x=(1, 2, 3),
        y=(52, 51, 50),
        unit=None,
        order="yx",
        dtype="f8",
        form="NETCDF4",
        cut=0,
        **options,
    ):
        is_flat = "false_easting" in mapping or unit
        with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=form) as root:
            root.createVariable("crs", "i4").setncatts(mapping)
            root.createDimension("time", 1)
            for name, values, way in (("x", x, "east"), ("y", y, "north")):
                root.createDimension(name, len(values))
                axis = root.createVariable(name, dtype, (name,))
                axis[:], axis.units = values, (unit or "m") if is_flat else f"degrees_{way}"
            variable = root.createVariable("depth", "f8", ("time", *order), fill_value=-1)
            variable.setncatts({"units": "m", "grid_mapping": "crs"})
            values = np.add.outer(10.0 * np.array(y), x)
            variable[0] = values if order == "yx" else values.T
        path.write_bytes(path.read_bytes()[: -cut or None])
        ggxf_proj.import_grid(
            path, tmp_path / "a.ggxf", content="producerDefinedContent", force=True, **options
        )
        return ggxf_proj.open(tmp_path / "a.ggxf")

    return run


@pytest.mark.parametrize(
    "dropped",
    [(), ("crs_id",), ("crs_id", "geodetic_datum_id", "ellipsoid_id", "prime_meridian_id")],
)
@pytest.mark.parametrize(("mapping", "code"), [(GEOGRAPHIC, 4326), (BRITISH, 27700)])
def test_both_examples_of_the_proposal(read, mapping, code, dropped):
    model = read(without(mapping, *dropped))
    assert model.interpolation_crs.to_epsg() == code
    assert model.sample(2.5, 51.5, always_xy=True)["depth"] == pytest.approx(517.5)


@pytest.mark.parametrize("code", [4258, 25832, 2154, 5070])
@pytest.mark.parametrize("dropped", [(), ("crs_wkt",)])
def test_crs_wkt_and_todays_attributes(read, code, dropped):
    assert read(without(pyproj.CRS(code).to_cf(), *dropped)).interpolation_crs.to_epsg() == code


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_storage_order_units_and_short_coordinates(read, form):
    assert read(GEOGRAPHIC, order="xy", form=form).sample(50, 3)["depth"] == 503
    in_km = without(BRITISH, "crs_id") | {"false_easting": 400.0, "false_northing": -100.0}
    model = read(in_km, unit="km", form=form)
    assert model.interpolation_crs.to_epsg() == 27700 and model.sample(3000, 50_000)["depth"] == 503
    minutes = 170 + np.arange(600) / 60
    assert read(GEOGRAPHIC, x=minutes, dtype="f4", form=form).sample(50, minutes[-1])[
        "depth"
    ] == pytest.approx(500 + minutes[-1], abs=1e-9)
    with pytest.raises(ggxf_proj.InputError, match="truncated"):
        read(GEOGRAPHIC, form=form, cut=16)


def test_a_prime_meridian_is_kept(read):
    paris = {
        "grid_mapping_name": "latitude_longitude",
        "ellipsoid_id": "urn:ogc:def:ellipsoid:EPSG::7011",
        "prime_meridian_longitude": 2.33722917,
    }
    crs = read(paris).interpolation_crs
    assert (crs.prime_meridian.longitude, crs.ellipsoid.semi_major_metre) == (2.33722917, 6378249.2)


def test_nothing_is_guessed(read):
    with pytest.raises(ggxf_proj.InputError, match="uneven"):
        read(GEOGRAPHIC, x=(1, 2, 3.001))
    with pytest.raises(ggxf_proj.OptionError, match="--interpolation-crs"):
        read({"grid_mapping_name": "latitude_longitude"})
    with pytest.raises(ggxf_proj.InputError, match="contradicts"):
        read(GEOGRAPHIC | {"crs_id": "EPSG:4230"})
    with pytest.raises(ggxf_proj.OptionError, match="need a geographic"):
        read(GEOGRAPHIC, interpolation_crs=27700)
