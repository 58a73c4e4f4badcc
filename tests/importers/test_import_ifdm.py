"""NGS's IFDM2022, from files with its headers and invented values."""

import datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import yaml
from running import cli

import ggxf_proj

LATITUDE, LONGITUDE = 32.3, -115.4
"""A point inside both earthquakes."""
DATES = {"IFDM2022_Eq01": "2010-07-02T12:00:00Z", "IFDM2022_Eq02": "2024-07-02"}
EVENTS = (2010.5, 2024.5)
EPOCHS = (2005.0, 2010.49, 2010.51, 2020.0, 2024.49, 2024.51, 2030.0)
GROUPS = [{"ggxfGroupName": name, "eventDate": date} for name, date in DATES.items()]


def velocity(lat, lon):
    """East, north and up, in millimetres a year."""
    return np.array([-30 + 0.05 * lon, 8 + 0.1 * lat, 1 + 0.01 * lat])


def first(lat, lon):
    return np.array([0.3 + 0.01 * (lon - 244), -0.5 + 0.02 * (lat - 32), 0.1 + 0 * lat])


def second(lat, lon):
    return -0.5 * first(lat, lon)[::-1]


def write(path, letter, field, lat, lon, axis_unit="decimal degrees", unit=None, **attributes):
    names = [prefix + way for way in "enu" for prefix in (letter, "s")]
    usual = "millimeters/year" if letter == "v" else "meters"
    values = field(*np.meshgrid(lat, lon, indexing="ij"))
    with netCDF4.Dataset(path, "w") as file:
        listed = f"lat, lon = decimal degrees | {', '.join(names)} = {usual}"
        file.setncatts({"title": "IFDM2022", "crs": "epsg:9990", "units": listed} | attributes)
        for name, nodes in (("lon", lon), ("lat", lat)):
            file.createDimension(name, len(nodes))
            axis = file.createVariable(name, "f8", (name,), fill_value=np.nan)
            axis[:], axis.units = nodes, axis_unit
        for number, name in enumerate(names):
            variable = file.createVariable(name, "f8", ("lat", "lon"), fill_value=np.nan)
            variable[:] = 0.01 * (number + 1) if name[0] == "s" else values[number // 2]
            variable.units = usual if unit is None else unit
    return path


def write_velocities(path, north=80, **more):
    return write(
        path, "v", velocity, np.linspace(-north, north, 19), np.linspace(0, 360, 37), **more
    )


def write_earthquake(path, field=first, south=30.935425951986, **more):
    lat, lon = np.linspace(south, south + 3.5167, 9), np.linspace(242.5722, 246.8375, 8)
    return write(path, "d", field, lat, lon, **more)


@pytest.fixture
def files(tmp_path):
    return [
        write_velocities(tmp_path / "IFDM2022_vel_svel.nc"),
        write_earthquake(tmp_path / "IFDM2022_Eq01.nc"),
        write_earthquake(tmp_path / "IFDM2022_Eq02.nc", second, south=31.7),
    ]


@pytest.fixture
def imported(tmp_path):
    def run(sources, **options):
        written = ggxf_proj.import_grid(sources, tmp_path / "model.ggxf", force=True, **options)
        assert ggxf_proj.validate(written.files[0]).passed
        return written.files[0]

    return run


def displacement(epoch, reference=2020.0):
    at = LATITUDE, LONGITUDE + 360
    total = velocity(*at) / 1000 * (epoch - reference)
    for field, event in zip((first, second), EVENTS, strict=True):
        total += field(*at) * (int(epoch >= event) - int(reference >= event))
    return total


def sampled(model, epoch):
    values = ggxf_proj.sample(model, LATITUDE, LONGITUDE, epoch=epoch)
    return np.ravel([values[f"displacement{way}"] for way in ("East", "North", "Up")])


def moved(result, start=(LATITUDE, LONGITUDE, 0)):
    """Metres east, north and up from the start."""
    azimuth, _, length = pyproj.Geod(ellps="GRS80").inv(start[1], start[0], result[1], result[0])
    azimuth = np.radians(azimuth)
    return [length * np.sin(azimuth), length * np.cos(azimuth), result[2] - start[2]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"content": "velocityGrid", "source_crs": 9990, "target_crs": 9990},
        {"source_crs": 9989, "interpolation_crs": 9990},
    ],
)
def test_velocities_come_as_they_are(imported, tmp_path, options):
    model = imported(write_velocities(tmp_path / "download"), **options)
    values = ggxf_proj.sample(model, LATITUDE, LONGITUDE)
    assert values["velocityNorthUncertainty"] == pytest.approx(0.04)
    assert set(ggxf_proj.open(model).parameters.values()) == {"mm/yr"}
    transformer = ggxf_proj.Transformer.from_ggxf(model, target_epoch=2020)
    result = transformer.transform(LATITUDE, LONGITUDE, 0, 2010)
    assert moved(result) == pytest.approx(velocity(LATITUDE, LONGITUDE + 360) / 100, abs=1e-5)


@pytest.mark.parametrize(
    "metadata",
    [
        {"eventDate": datetime.date(2024, 7, 2)},
        {"timeFunctions": [{"functionType": "step", "eventDate": "2024-07-02"}]},
        {"ggxfGroups": [{"eventEpoch": 2024.5}]},
    ],
)
def test_one_earthquake_is_a_step(imported, files, metadata):
    model = imported(files[1], metadata=metadata)
    assert sampled(model, 2024.49) == pytest.approx([0, 0, 0])
    assert sampled(model, 2024.5) == pytest.approx(first(LATITUDE, LONGITUDE + 360))


@pytest.mark.parametrize("reference", [None, 2000.0, 2026.0])
@pytest.mark.slow
def test_the_files_add_in_proj(imported, files, reference):
    model = imported(files, metadata={"ggxfGroups": GROUPS, "referenceEpoch": reference})
    transformer = ggxf_proj.Transformer.from_ggxf(model)
    to_2015 = ggxf_proj.Transformer.from_ggxf(model, target_epoch=2015)
    for epoch in (*EPOCHS, reference or 2020):
        result = transformer.transform(LATITUDE, LONGITUDE, 0, epoch)
        assert moved(result) == pytest.approx(displacement(epoch, reference or 2020), abs=1e-5)
        back = transformer.transform(*result, direction="INVERSE")
        assert moved(back) == pytest.approx([0, 0, 0], abs=1e-5)
        change = displacement(2015) - displacement(epoch)
        assert moved(to_2015.transform(*result), result) == pytest.approx(change, abs=1e-5)
    far = moved(transformer.transform(45, -100, 0, 2030), (45, -100, 0))
    assert far == pytest.approx(velocity(45, 260) / 1000 * (2030 - (reference or 2020)), abs=1e-5)


def step(date):
    return {"timeFunctions": [{"functionType": "step", "eventDate": date}]}


LINEAR = {"timeFunctions": [{"functionType": "linear", "functionReferenceEpoch": 2020}]}
EARLY, LATE = DATES.values()


@pytest.mark.parametrize(
    "metadata",
    [
        {"ggxfGroups": GROUPS[::-1]},
        {"ggxfGroups": [LINEAR, step(EARLY), step(LATE)]},
        {"ggxfGroups": [*GROUPS[::-1], {"ggxfGroupName": "secular", **LINEAR}]},
        {"ggxfGroups": [{"ggxfGroupName": "Baja", "eventEpoch": 2010.5}, step(LATE)]},
        {"ggxfGroups": {"IFDM2022_Eq02.nc": step(LATE), "eq1": {"event_date": EARLY}}},
        {"eventDates": DATES, **LINEAR},
        {"eventDates": [EARLY, LATE]},
    ],
)
def test_the_forms_of_metadata_give_one_model(imported, files, metadata):
    model = imported(files, metadata=metadata)
    for epoch in (2005, 2020, 2030):
        assert sampled(model, epoch) == pytest.approx(displacement(epoch), abs=1e-9)


def test_uncertainties_add_in_quadrature(imported, files):
    model = imported(files, metadata={"eventDates": DATES})
    values = ggxf_proj.sample(model, LATITUDE, LONGITUDE, epoch=2000)
    assert values["displacementEastUncertainty"] == pytest.approx(np.hypot(20 * 0.00002, 0.02))


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"ggxfGroups": GROUPS[:1]}, "Eq02.nc: it does not say when"),
        ({"eventDate": EARLY}, "cannot serve 2 earthquakes"),
        (step(EARLY), "cannot serve 2 earthquakes"),
        ({"eventDates": {"Eq01": EARLY, "Eq03": LATE}}, "none of the files"),
        ({"eventDates": {"IFDM2022": EARLY}}, "fits several files"),
        ({"eventDates": {"Eq02": EARLY, "Baja": LATE}}, "names no file"),
        ({"eventDates": [EARLY]}, "names no file"),
        ({"eventDates": [EARLY, LATE, LATE]}, "holds velocities"),
        ({"eventDates": [EARLY, "01/02/2016"]}, "day/month"),
        ({"ggxfGroups": [*GROUPS, GROUPS[0]]}, "two blocks"),
        ({"ggxfGroups": {"Eq01": LINEAR, "Eq02": LATE}}, "holds an earthquake"),
        ({"eventDates": DATES, "referenceEpoch": 2010, **LINEAR}, "one reference epoch"),
    ],
)
def test_doubtful_metadata_is_refused(imported, files, tmp_path, metadata, message):
    with pytest.raises(ggxf_proj.OptionError, match=message):
        imported(files, metadata=metadata)
    assert not (tmp_path / "model.ggxf").exists()


def test_files_that_do_not_add_are_refused(imported, files, tmp_path):
    for other, message in (
        (files[1], "named twice"),
        (write_velocities(tmp_path / "more.nc"), "one velocity file"),
        (write_earthquake(tmp_path / "nad83.nc", crs="epsg:6318"), "its CRS"),
    ):
        with pytest.raises(ggxf_proj.OptionError, match=message):
            imported([*files, other], metadata={"eventDates": DATES})


@pytest.mark.slow
def test_the_refusal_shows_what_to_write(files, tmp_path):
    output, metadata = tmp_path / "out.ggxf", tmp_path / "dates.yaml"
    done = cli("import", *files, "-o", output)
    line = done.stderr.split("UTC: ")[1]
    assert done.returncode == 2 and len(yaml.safe_load(line)["ggxfGroups"]) == 2
    metadata.write_text(line.replace("YYYY-MM-DD", EARLY, 1).replace("YYYY-MM-DD", LATE))
    done = cli("import", *files, "-o", output, "--metadata", metadata)
    assert "IFDM2022_Eq02.nc (earthquake at 2024-07-02)" in done.stderr and "2020.0" in done.stderr
    assert sampled(output, 2005) == pytest.approx(displacement(2005))


def test_another_frame_and_holes_are_warned_of(tmp_path):
    path = write_earthquake(tmp_path / "a.nc")
    with netCDF4.Dataset(path, "r+") as file:
        file["dn"][0, 0] = np.nan
    options = {"source_crs": 6319, "metadata": {"eventDate": EARLY}}
    warnings = " ".join(ggxf_proj.import_grid(path, tmp_path / "a.ggxf", **options).warnings)
    assert "check --source-crs" in warnings and "1 node(s) have no value" in warnings


@pytest.mark.parametrize(
    ("axis_unit", "unit"),
    [
        ("Decimal_Degrees", "mm yr-1"),
        ("deg", "mm.a^-1"),
        ("°", "millimetres per year"),
        ("arc_degree", "mm/year"),
        ("", ""),
    ],
)
def test_spellings_of_units(imported, tmp_path, axis_unit, unit):
    model = imported(write_velocities(tmp_path / "a.nc", axis_unit=axis_unit, unit=unit))
    assert ggxf_proj.open(model).parameters["velocityUp"] == "mm/yr"
    assert ggxf_proj.sample(model, 45, -100)["velocityEast"] == pytest.approx(-17)


def test_units_that_disagree_are_refused(imported, tmp_path):
    with pytest.raises(ggxf_proj.GgxfError, match="header says"):
        imported(write_velocities(tmp_path / "a.nc", unit="m/yr"))


def test_any_netcdf_file_may_have_a_global_crs_and_angles_in_other_units(imported, tmp_path):
    lat, lon = np.linspace(30, 34, 5) * 60, np.linspace(240, 246, 4) * 60
    path = write(tmp_path / "a.nc", "x", lambda lat, lon: [lat / 60] * 3, lat, lon, "arc minutes")
    options = {"source_crs": 9989, "target_crs": 5703, "variables": ["xu"]}
    with pytest.raises(ggxf_proj.OptionError, match="--content"):
        imported(path, **options)
    model = imported(path, content="geoidModel", **options)
    assert ggxf_proj.sample(model, LATITUDE, LONGITUDE)["geoidHeight"] == pytest.approx(LATITUDE)


@pytest.mark.slow
def test_velocities_that_reach_the_poles_are_verified(imported, files, tmp_path):
    files[0] = write_velocities(tmp_path / "global.nc", north=90)
    model = imported(files, metadata={"eventDates": DATES})
    to_2030 = ggxf_proj.Transformer.from_ggxf(model, target_epoch=2030)
    result = to_2030.transform(80, 100, 0, 2020)
    assert moved(result, (80, 100, 0)) == pytest.approx(velocity(80, 100) / 100, abs=1e-5)
