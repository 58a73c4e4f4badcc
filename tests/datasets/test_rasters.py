"""``transform`` of rasters, against a geoid that is a plane."""

import json
import struct

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from rasterio import Affine
from rasterio.enums import ColorInterp

import ggxf_proj
from ggxf_core.errors import GgxfError
from ggxf_proj.datasets import rasters
from ggxf_proj.datasets.rasters import labels, streaming
from tests.support import models
from tests.support.running import TENTH_MM, cli, tool

UTM = Affine(30, 0, 600_000, 0, -30, 4_540_000)
OVER_THE_EDGE = Affine(0.01, 0, 12.8, 0, -0.01, 41)
"""The model ends at 13°E, after 20 columns."""
NAPGD = (
    'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    'CS[vertical,1],AXIS["Gravity-related height (H)",{}],LENGTHUNIT["metre",1]]'
)


@pytest.fixture(scope="module")
def geoid(tmp_path_factory):
    return models.write_yaml(tmp_path_factory.mktemp("model") / "geoid.yaml", models.geoid())


def write(path, values=100.0, dtype="float32", describe=None, **profile):
    profile = {"driver": "GTiff", "crs": "EPSG:32632", "transform": UTM, "count": 1} | profile
    with rasterio.open(path, "w", width=48, height=40, dtype=dtype, **profile) as raster:
        raster.write(np.broadcast_to(values, (raster.count, 40, 48)).astype(dtype))
        if describe:
            describe(raster)
    return path


def run(model, source, name="out.tif", **options):
    output = source.with_name(name)
    return output, ggxf_proj.transform(model, source, output, **options)


def read(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]


def separation(affine=UTM, crs=32632):
    row, column = np.mgrid[:40, :48] + 0.5
    a, b, c, d, e, f = affine[:6]
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_degrees.transform(a * column + b * row + c, d * column + e * row + f)
    return models.plane(lat, lon)


def assert_heights(path, expected, tolerance=TENTH_MM):
    np.testing.assert_allclose(read(path).filled(np.nan), expected, rtol=0, atol=tolerance)


def refused(model, source, words, **options):
    before = set(source.parent.iterdir())
    with pytest.raises(GgxfError, match=words) as caught:
        run(model, source, **options)
    assert set(source.parent.iterdir()) == before
    return str(caught.value)


@pytest.mark.parametrize("kind", ["Area", "Point"])
@pytest.mark.parametrize("affine", [UTM, Affine(300, 40, 600_000, 50, -300, 4_540_000)])
def test_the_grid_layout_and_descriptions_are_kept(geoid, tmp_path, monkeypatch, kind, affine):
    def describe(raster):
        raster.update_tags(AREA_OR_POINT=kind, survey="May")
        raster.update_tags(ns="own", flown="twice")
        raster.update_tags(1, STATISTICS_MEAN=100, sensor="lidar")
        raster.descriptions, raster.units = ["ground"], ["m"]

    monkeypatch.setattr(streaming, "_PIXELS", 256)
    values = np.random.default_rng(1).uniform(0, 200, (40, 48)).astype("float32")
    values[3, 4] = -9999
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw", "predictor": 3}
    source = write(
        tmp_path / "in.tif", values, describe=describe, transform=affine, nodata=-9999, **layout
    )
    output, tally = run(geoid, source)
    assert_heights(output, np.where(values < 0, np.nan, values - separation(affine)))
    assert (tally.points, tally.failed) == (40 * 48 - 1, 0)
    with rasterio.open(source) as old, rasterio.open(output) as new:
        assert {**new.profile, "crs": None} == {**old.profile, "crs": None}
        assert new.tags(ns="IMAGE_STRUCTURE") == old.tags(ns="IMAGE_STRUCTURE")
        assert new.tags().items() >= old.tags().items()
        assert (new.tags(1), new.tags(ns="own")) == ({"sensor": "lidar"}, {"flown": "twice"})
        assert (new.descriptions, new.units) == (("ground",), ("m",))
        assert labels.crs_in_gdal(new).equals("EPSG:32632+3855")
    assert {path.name for path in tmp_path.iterdir()} == {"in.tif", "out.tif"}


def test_scale_and_offset_are_kept_and_their_rounding_is_told(geoid, tmp_path):
    def describe(raster):
        raster.scales, raster.offsets = [0.01], [50]

    output, tally = run(geoid, write(tmp_path / "in.tif", 5000, "int16", describe))
    assert_heights(output, 100 - separation(), 0.005 + TENTH_MM)
    assert "int16, rounds heights by up to 5 mm" in str(tally)


@pytest.mark.parametrize("dtype", ["float32", "int16", "uint16"])
@pytest.mark.parametrize("mask", [None, "inside", "beside", "alpha"])
def test_pixels_outside_become_no_data_and_masks_are_kept(geoid, tmp_path, dtype, mask):
    shown = np.full((40, 48), 255, "uint8")
    shown[:2] = 0 if mask else 255

    def describe(raster):
        if mask == "alpha":
            raster.write(shown.astype(dtype), 2)
        elif mask:
            raster.write_mask(shown)

    more = {"count": 2, "alpha": "YES"} if mask == "alpha" else {}
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=mask == "inside"):
        source = write(
            tmp_path / "in.tif", 100, dtype, describe, crs=4979, transform=OVER_THE_EDGE, **more
        )
    output, tally = run(geoid, source)
    assert tally.failed == np.count_nonzero(shown[:, 20:])
    shown[:, 20:] = 0
    with rasterio.open(output) as new:
        assert ((new.read(2) if mask == "alpha" else new.read_masks(1)) == shown).all()
        error = (new.read(1) - 100.0 + separation(OVER_THE_EDGE, 4326))[shown > 0]
    assert abs(error).max() <= (TENTH_MM if dtype == "float32" else 0.5 + TENTH_MM)


def test_heights_of_zero_outlast_an_added_no_data_value(geoid, tmp_path):
    values = np.rint(separation(OVER_THE_EDGE, 4326))
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16, "transform": OVER_THE_EDGE}
    output, _ = run(geoid, write(tmp_path / "in.tif", values, "int16", crs=4979, **layout))
    assert (read(output)[:, :20].filled(1) == 0).all()


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_overviews_are_rebuilt_and_a_cog_stays_one(geoid, tmp_path, driver):
    average = rasterio.enums.Resampling.average
    plain = write(tmp_path / "plain.tif", describe=lambda new: new.build_overviews([2, 4], average))
    source = tmp_path / "in.tif"
    options = {"predictor": "YES"} if driver == "COG" else {"copy_src_overviews": True}
    rasterio.shutil.copy(plain, source, driver=driver, compress="DEFLATE", **options)
    output, _ = run(geoid, source)
    with rasterio.open(source) as old, rasterio.open(output) as new:
        assert new.tags(ns="IMAGE_STRUCTURE") == old.tags(ns="IMAGE_STRUCTURE")
        assert (new.overviews(1), new.block_shapes) == ([2, 4], old.block_shapes)
    with rasterio.open(output, overview_level=0) as half:
        means = (100 - separation()).reshape(20, 2, 24, 2).mean(axis=(1, 3))
        np.testing.assert_allclose(half.read(1), means, rtol=0, atol=TENTH_MM)
    assert {path.name for path in tmp_path.iterdir()} == {"plain.tif", "in.tif", "out.tif"}


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("US survey foot", 1200 / 3937)])
@pytest.mark.slow
def test_a_crs_without_a_code_labels_the_output(tmp_path, save, direction, sign, unit, metres):
    model = save(models.geoid(target=NAPGD.format(direction)))
    source = write(tmp_path / "in.tif", describe=lambda raster: raster.set_band_unit(1, unit))
    output, _ = run(model, source)
    assert_heights(output, sign * (100 - separation() / metres))
    shown = json.loads(tool("gdalinfo", "-json", output).stdout)["coordinateSystem"]["wkt"]
    vertical = pyproj.CRS(shown).sub_crs_list[1]
    assert vertical.datum.name.startswith("North American-Pacific")
    assert vertical.axis_info[0].direction == direction
    assert vertical.axis_info[0].unit_conversion_factor == pytest.approx(metres)
    for _ in ("with the side-car", "without"):
        refused(model, output, "already", name="twice.tif")
        back, _ = run(model, output, "back.tif", inverse=True, force=True)
        assert_heights(back, 100.0)
        refused(model, back, "already", name="twice.tif", inverse=True)
        (tmp_path / "out.tif.aux.xml").unlink(missing_ok=True)


def test_the_side_cars_of_the_input_are_honoured(geoid, tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        source = write(
            tmp_path / "in.tif", np.where(np.eye(40, 48), 7, 100), crs=None, transform=None
        )
    refused(geoid, source, "world file")
    (tmp_path / "in.tfw").write_text("30\n0\n0\n-30\n600015\n4539985\n")
    refused(geoid, source, "--from")
    (tmp_path / "in.prj").write_text(pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    (tmp_path / "in.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand>'
        "</PAMDataset>"
    )
    assert_heights(run(geoid, source)[0], np.where(np.eye(40, 48), np.nan, 100 - separation()))


def test_the_side_cars_of_an_earlier_output_go(geoid, tmp_path):
    source, stale = write(tmp_path / "in.tif"), write(tmp_path / "out.tif.ovr")
    refused(geoid, source, "--force")
    run(geoid, source, force=True)
    assert not stale.exists()


def test_the_coordinate_epoch_is_kept(geoid, tmp_path):
    source = write(tmp_path / "in.tif")
    labels.write_side_car(source, pyproj.CRS(32632), 2021.5)
    assert "Coordinate epoch: 2021.5" in tool("gdalinfo", run(geoid, source)[0]).stdout


def test_another_format_is_written_as_geotiff(geoid, tmp_path):
    source = write(tmp_path / "in.asc", driver="AAIGrid")
    assert rasters.recognises(source, source.read_bytes()[:100])
    refused(geoid, source, "name it .tif", name="out.asc")
    assert_heights(run(geoid, source)[0], 100 - separation())


def test_lossy_compression_is_replaced(geoid, tmp_path):
    output, tally = run(geoid, write(tmp_path / "in.tif", 100, "uint8", compress="jpeg"))
    assert_heights(output, np.rint(100 - separation()))
    assert "DEFLATE is used" in str(tally)


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ({"count": 2}, "2 bands: --band"),
        ({"count": 3, "dtype": "uint8"}, "picture"),
        ({"values": 10, "dtype": "uint16"}, "does not fit"),
        ({"values": 30, "dtype": "int16", "nodata": 0}, "means no-data"),
        ({"describe": lambda raster: raster.set_band_unit(1, "kelvin")}, "--height-unit"),
        ({"describe": lambda raster: raster.set_band_description(1, "Depth")}, "holds depths"),
        ({"crs": "EPSG:32632+3855"}, "already"),
    ],
)
def test_what_cannot_be_done_right_is_refused(geoid, tmp_path, profile, words):
    refused(geoid, write(tmp_path / "in.tif", **profile), words)


def test_a_file_that_is_cut_short_is_refused(geoid, tmp_path):
    source = write(tmp_path / "in.tif")
    source.write_bytes(source.read_bytes()[:-3000])
    refused(geoid, source, "GDAL cannot read it")


def test_no_file_may_name_another(geoid, tmp_path):
    source = write(tmp_path / "in.tif")
    rasterio.shutil.copy(source, tmp_path / "virtual.tif", driver="VRT")
    refused(geoid, tmp_path / "virtual.tif", "names other files")
    (tmp_path / "virtual.tif").rename(tmp_path / "in.tif.msk")
    refused(geoid, source, "not a TIFF")


def warped(model, source, **options):
    command = refused(model, source, "never resampled", **options).splitlines()[-1]
    tool("gdalwarp", "--version")
    done = tool("sh", "-c", command)
    assert done.returncode == 0, done.stderr
    return source.with_name("out.tif")


def test_the_gdalwarp_command_moves_the_pixels(tmp_path, save):
    model = save(models.offsets(models.group(models.box(40, 10, 42, 13, lambda *_: (36, 72)))))
    values = np.random.default_rng(1).uniform(0, 200, (40, 48))
    affine = Affine(0.01, 0, 11, 0, -0.01, 41)
    output = warped(model, write(tmp_path / "in.tif", values, crs=4230, transform=affine))
    with rasterio.open(output) as new:
        assert new.transform.almost_equals(Affine(0.01, 0, 11.02, 0, -0.01, 41.01), 1e-8)
    assert_heights(output, values, 0.001)


def test_the_gdalwarp_command_changes_the_heights_too(geoid, tmp_path):
    output = warped(geoid, write(tmp_path / "in.tif", 100, "int16"), to_crs="EPSG:4326+3855")
    with rasterio.open(output) as new:
        lon, lat = new.xy(15, 20)
    assert read(output)[15, 20] == pytest.approx(100 - models.plane(lat, lon), abs=TENTH_MM)


@pytest.mark.slow
def test_the_command_line(geoid, tmp_path):
    done = cli("transform", geoid, write(tmp_path / "in.tif"), "-o", tmp_path / "out.tif")
    assert done.returncode == 0, done.stderr
    assert_heights(tmp_path / "out.tif", 100 - separation())


def test_a_hole_becomes_no_data(tmp_path, save):
    def with_hole(lat, lon):
        return np.where(np.hypot(lat - 41, lon - 11.2) < 0.01, np.nan, models.plane(lat, lon))

    content = models.geoid(models.group(models.box(40, 10, 42, 13, with_hole)))
    affine = Affine(0.02, 0, 11.5, 0, -0.01, 41.2)  # The hole's cells end at 11.8°E.
    source = write(tmp_path / "in.tif", crs=4979, transform=affine, nodata=-9999)
    output, tally = run(save(content, "model.ggxf"), source)
    expected = 100 - separation(affine, 4326)
    expected[:, :15] = np.nan
    assert_heights(output, expected)
    assert tally.failed == 40 * 15


def test_a_cog_keeps_its_mask_and_a_crs_without_a_code(tmp_path, save):
    shown = np.eye(40, 48) == 0
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        plain = write(tmp_path / "plain.tif", describe=lambda raster: raster.write_mask(shown))
    rasterio.shutil.copy(plain, tmp_path / "in.tif", driver="COG")
    model = save(models.geoid(target=NAPGD.format("up")))
    output, _ = run(model, tmp_path / "in.tif")
    assert_heights(output, np.where(shown, 100 - separation(), np.nan))
    description = tool("gdalinfo", output).stdout
    assert "LAYOUT=COG" in description
    assert "North American-Pacific" in description
    assert_heights(run(model, output, "back.tif", inverse=True)[0], np.where(shown, 100, np.nan))


def test_an_integer_type_may_not_round_the_correction_away(tmp_path, save):
    model = save(
        models.geoid(models.group(models.box(40, 10, 42, 13, lambda lat, _: lat * 0 + 0.35)))
    )
    values = np.where(np.eye(40, 48), 2**31 - 1, 40)
    source = write(tmp_path / "in.tif", values, "int32", nodata=2**31 - 1)
    refused(model, source, "0.35 m: give --dtype float32")
    refused(model, source, "--dtype", to_height_unit="ft")
    output, _ = run(model, source, dtype="float32")
    assert_heights(output, np.where(np.eye(40, 48), np.nan, 39.65))


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize("alpha", [[], ["alpha"]])
def test_one_band_is_transformed_and_the_others_are_kept(geoid, tmp_path, interleave, alpha):
    def describe(raster):
        raster.scales = [0.5, 2, 1][: raster.count]
        raster.set_band_unit(1, "count")

    layout = {"compress": "lzw", "predictor": 2, "interleave": interleave, "count": 2 + len(alpha)}
    source = write(tmp_path / "in.tif", 50, "uint8", describe, photometric="MINISBLACK", **layout)
    with rasterio.open(source, "r+") as raster:
        raster.colorinterp = [ColorInterp[name] for name in ("gray", "undefined", *alpha)]
    refused(geoid, source, "no band 3", band=3)
    refused(geoid, source, "gdal_translate -b 2", band=2, to_crs="EPSG:4326+3855")
    output, _ = run(geoid, source, band=2, dtype="float64")
    with rasterio.open(source) as old, rasterio.open(output) as new:
        assert (new.colorinterp, new.interleaving) == (old.colorinterp, old.interleaving)
        assert (new.scales[:2], new.units[:2]) == ((0.5, 1), ("count", "metre"))
        assert (new.read([1, 3] if alpha else 1) == 50).all()
        np.testing.assert_allclose(new.read(2), 100 - separation(), rtol=0, atol=TENTH_MM)


def test_a_text_grid_may_start_with_a_byte_order_mark(geoid, tmp_path):
    source = write(tmp_path / "in.txt", driver="AAIGrid")
    source.write_bytes(b"\xef\xbb\xbf" + source.read_bytes())
    assert_heights(run(geoid, source)[0], 100 - separation())


def test_a_batch_names_its_outputs_as_geotiffs(geoid, tmp_path):
    sources = [
        write(tmp_path / "a.asc", driver="AAIGrid"),
        write(tmp_path / "b.bil", driver="EHdr"),
    ]
    ggxf_proj.transform(geoid, sources, tmp_path / "new")
    for name in ("a.tif", "b.tif"):
        assert_heights(tmp_path / "new" / name, 100 - separation())


def described(text, **tags):
    def describe(raster):
        raster.set_band_description(1, text)
        raster.update_tags(1, **tags)

    return describe


def test_elevations_in_a_crs_of_depths_are_a_conflict(tmp_path, save):
    model = save(models.geoid(target=5714))
    source = write(tmp_path / "in.tif", -12, describe=described("Elevation"), crs="EPSG:32632+5715")
    refused(model, source, "elevations, but its CRS counts downward.*--from", inverse=True)
    output, _ = run(model, source, inverse=True, from_crs="EPSG:5714")
    assert_heights(output, separation() - 12)
    depths, _ = run(model, output, "depths.tif", to_crs="EPSG:5715")
    assert_heights(depths, 12.0)
    assert_heights(run(model, depths, "back.tif", inverse=True)[0], separation() - 12)


@pytest.mark.parametrize(
    "describe",
    [
        described("NAVD88 height (ftUS)"),
        described("", VERTICAL_DATUM="NAVD88", units="US survey foot"),
    ],
)
@pytest.mark.slow
def test_a_band_may_name_its_datum_and_unit(tmp_path, save, describe):
    model, source = save(models.geoid(target=5703)), write(tmp_path / "in.tif", describe=describe)
    refused(model, source, "--inverse")
    output, _ = run(model, source, inverse=True)
    assert_heights(output, 100 + separation() * 3937 / 1200)
    assert_heights(run(model, output, "back.tif")[0], 100.0)


def with_keys(path, keys, citation="", **options):
    """A GeoTIFF with vertical keys that GDAL would not write. They replace those of a real CRS."""
    vertical = pyproj.CRS(NAPGD.format("up").replace("NAPGD2022", "#" * 40))
    crs = pyproj.crs.CompoundCRS("heights", [32632, vertical]).to_wkt()
    content = write(path, crs=crs, geotiff_version="1.1", **options).read_bytes()
    order = ">" if content.startswith(b"MM") else "<"
    for key, value in keys.items():
        start = content.index(struct.pack(order + "3H", key, 0, 1)) + 6
        content = content[:start] + struct.pack(order + "H", value) + content[start + 2 :]
    path.write_bytes(content.replace(b"#" * 40, citation.encode().ljust(40, b"|")))
    return path


@pytest.mark.parametrize("layout", [{}, {"bigtiff": "YES", "endianness": "BIG"}])
@pytest.mark.parametrize(("unit", "citation"), [(9003, ""), (9001, "NAVD88 - Geoid12B (US feet)")])
def test_what_gdal_passes_over_in_the_keys_counts(tmp_path, save, layout, unit, citation):
    model = save(models.geoid(target=5703))
    source = with_keys(tmp_path / "in.tif", {4096: 5703, 4099: unit}, citation, **layout)
    refused(model, source, "--height-unit", inverse=True)
    output, _ = run(model, source, inverse=True, height_unit="us-ft")
    assert_heights(output, 100 + separation() * 3937 / 1200)


@pytest.mark.parametrize("code", [32767, 5030])
def test_keys_may_give_only_a_unit_or_an_ellipsoid(geoid, tmp_path, code):
    source = with_keys(tmp_path / "in.tif", {4096: code, 4099: 9002})
    if code == 5030:
        refused(geoid, source, "ellipsoidal", inverse=True)
    assert_heights(run(geoid, source)[0], 100 - separation() / 0.3048)


def test_a_prj_is_read_whole(geoid, tmp_path):
    source = write(tmp_path / "in.asc", driver="AAIGrid")
    plain, vertical = (pyproj.CRS(code).to_wkt("WKT1_GDAL") for code in (32632, 3855))
    (tmp_path / "in.prj").write_text(f"{plain[:-1]},{vertical}]")
    refused(geoid, source, "already")
    (tmp_path / "in.prj").write_text("Projection UTM\nZone 32\nDatum WGS84\nZunits FEET\n")
    assert_heights(run(geoid, source)[0], 100 - separation() / 0.3048)


def test_dted_says_that_its_heights_are_above_the_sea(geoid, tmp_path):
    source, affine = tmp_path / "in.dt0", Affine(1, 0, 1319.5, 0, -1, 4920.5)
    affine = Affine.scale(1 / 120) * affine
    profile = {"width": 121, "height": 121, "count": 1, "dtype": "int16", "crs": "EPSG:4326"}
    with rasterio.open(source, "w", "DTED", transform=affine, **profile) as raster:
        raster.write(np.full((1, 121, 121), 100, "int16"))
    refused(geoid, source, "mean sea level.*--inverse")
    output, _ = run(geoid, source, inverse=True, dtype="float32")
    assert read(output)[0, 0] == pytest.approx(100 + models.plane(41, 11), abs=TENTH_MM)
    tool("gdal_translate", "-a_srs", "EPSG:4979", source, tmp_path / "copy.tif")
    assert read(run(geoid, tmp_path / "copy.tif", "new.tif")[0])[0, 0] == 70
    source.write_bytes(source.read_bytes().replace(b"MSL", b"E96"))
    refused(geoid, source, "EGM96", inverse=True, force=True)


@pytest.mark.parametrize(
    ("code", "words"), [(b" 1", "sea level"), (b" 2", "NGVD"), (b" 3", "NAVD")]
)
def test_a_usgs_dem_names_its_vertical_datum(geoid, tmp_path, code, words):
    source = tmp_path / "in.dem"
    tool("gdal_translate", "-of", "USGSDEM", write(tmp_path / "in.tif", 100, "int16"), source)
    content = source.read_bytes()
    source.write_bytes(content[:888] + code + content[890:])
    refused(geoid, source, words)


@pytest.mark.slow
def test_the_gdalwarp_command_keeps_a_vertical_crs_without_a_code(tmp_path, save):
    model = save(models.geoid(target=NAPGD.format("up")))
    source = write(tmp_path / "in.tif", describe=lambda new: new.set_band_unit(1, "US survey foot"))
    output = warped(model, source, to_crs="EPSG:32633")
    shown = json.loads(tool("gdalinfo", "-json", output).stdout)["coordinateSystem"]["wkt"]
    vertical = pyproj.CRS(shown).sub_crs_list[1]
    assert (vertical.name, vertical.axis_info[0].unit_code) == ("NAPGD2022", "9003")
    with rasterio.open(output) as new:
        lat, lon = pyproj.Transformer.from_crs(32633, 4326).transform(*new.xy(20, 24))
    expected = 100 - models.plane(lat, lon) * 3937 / 1200
    assert read(output)[20, 24] == pytest.approx(expected, abs=TENTH_MM)
    refused(model, output, "NAPGD2022 heights", name="twice.tif")


def test_units_read_back_beside_a_side_car(tmp_path, save):
    source = write(tmp_path / "in.tif", count=2, describe=lambda new: new.set_band_unit(2, "metre"))
    output, _ = run(save(models.geoid(target=NAPGD.format("up"))), source, band=1)
    assert tool("gdalinfo", output).stdout.count("Unit Type: metre") == 2
    with rasterio.open(output) as new:
        assert new.units == ("metre", "metre")


@pytest.mark.parametrize(("value", "nodata"), [(10, None), (30, 0)])
def test_floats_hold_what_integers_cannot(geoid, tmp_path, value, nodata):
    source = write(tmp_path / "in.tif", value, "uint16", nodata=nodata)
    refused(geoid, source, "--dtype float32")
    assert_heights(run(geoid, source, dtype="float32")[0], value - separation())
