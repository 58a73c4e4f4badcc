"""LAS and LAZ files: built and read back by laspy, and compared with closed forms and PROJ."""

import struct
import sys

import laspy
import lazrs
import models
import numpy as np
import pytest
from pyproj import CRS, Transformer
from running import cli

import ggxf_proj
from ggxf_core.errors import EpochError, GgxfError, InputError, OptionError
from ggxf_proj.datasets.point_clouds import output_name, recognises

UTM = 32632
TO_DEGREES = Transformer.from_crs(UTM, 4326)
US_FOOT = 1200 / 3937
NAPGD2022 = (
    'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    'CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
)


@pytest.fixture(scope="module")
def geoid(tmp_path_factory):
    return models.write_yaml(tmp_path_factory.mktemp("geoid") / "model.yaml", models.geoid())


@pytest.fixture(scope="module")
def unregistered(tmp_path_factory):
    path = tmp_path_factory.mktemp("unregistered") / "model.yaml"
    return models.write_yaml(path, models.geoid(target=NAPGD2022))


def keys(numbers, doubles=()):
    """GeoTIFF key records. A pair is the position of a key's value in ``doubles``."""
    rows = [(1, 1, 0, len(numbers))]
    for key, value in sorted(numbers.items()):
        rows.append((key, 34736, 1, value[0]) if isinstance(value, tuple) else (key, 0, 1, value))
    records = [laspy.VLR("LASF_Projection", 34735, "", np.array(rows, "<u2").tobytes())]
    if doubles:
        records.append(laspy.VLR("LASF_Projection", 34736, "", np.array(doubles, "<f8").tobytes()))
    return records


def keys_in(las):
    (record,) = las.vlrs.get("GeoKeyDirectoryVlr")
    return {key.id: key.value_offset for key in record.geo_keys}


def cloud(version="1.4", point_format=6, count=300, crs=UTM, vlrs=(), unit=1.0):
    """Random bytes in every field, at places near 41°N 11°E."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.add_extra_dim(laspy.ExtraBytesParams("echo width", "u2"))
    header.scales, header.offsets = np.full(3, 0.001), np.array([668e3, 4540e3, 0]) // unit
    if crs:
        header.add_crs(CRS(crs))
    header.vlrs.extend([laspy.VLR("maker", 7, "Its own", b"\1\2\0\0"), *vlrs])
    random = np.random.default_rng(1)
    dtype = header.point_format.dtype()
    array = random.integers(0, 256, count * dtype.itemsize, dtype="u1").view(dtype)
    for name in "XYZ":
        array[name] = random.integers(0, 900_000, count)
    las = laspy.LasData(header, laspy.PackedPointRecord(array, header.point_format))
    if "gps_time" in dtype.names:
        las.gps_time = 3e8 + np.arange(count)
    if point_format >= 9:
        las.scanner_channel[:] = 0
    return las


def run(model, las, folder, suffix=".las", to=None, **more):
    source, output = folder / f"in{suffix}", folder / f"out{to or suffix}"
    las.write(source)
    tally = ggxf_proj.transform(model, source, output, **more)
    return laspy.read(output), tally


def separation(las, unit=1.0):
    return models.plane(*TO_DEGREES.transform(np.array(las.x) * unit, np.array(las.y) * unit))


def assert_heights(got, las, unit=1.0, height_unit=1.0):
    expected = np.array(las.z) - separation(las, unit) / height_unit
    assert np.abs(np.array(got.z) - expected).max() <= 0.0005 + 0.0001 / height_unit


def assert_bounds(las):
    assert las.header.mins == pytest.approx(las.xyz.min(axis=0), abs=1e-9, rel=0)
    assert las.header.maxs == pytest.approx(las.xyz.max(axis=0), abs=1e-9, rel=0)


@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize("point_format", range(11))
def test_only_heights_change(geoid, tmp_path, point_format, suffix):
    version = ["1.1", "1.1", "1.2", "1.2", "1.3", "1.3", "1.4", "1.4", "1.5", "1.4", "1.4"]
    las = cloud(version[point_format], point_format)
    got, tally = run(geoid, las, tmp_path, suffix)
    assert_heights(got, las)
    assert_bounds(got)
    for name in set(las.points.array.dtype.names) - {"Z"}:
        assert got.points.array[name].tobytes() == las.points.array[name].tobytes(), name
    assert got.vlrs.get_by_id("maker")[0].record_data == b"\1\2\0\0"
    assert [part.to_epsg() for part in got.header.parse_crs().sub_crs_list] == [UTM, 3855]
    before, after = ((tmp_path / f"{name}{suffix}").read_bytes() for name in ("in", "out"))
    for part in (slice(26), slice(90, 96), slice(104, 211)):
        assert before[part] == after[part]
    assert got.header.system_identifier == "TRANSFORMATION"
    assert got.vlrs.get_by_id("ggxf-proj")[0].record_data == before[26:90]
    assert "rounds the results by up to 0.5 mm" in str(tally)


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 3), ("1.4", 1), ("1.4", 6)])
@pytest.mark.parametrize("model", ["geoid", "unregistered"])
@pytest.mark.slow
def test_second_run_is_refused_and_inverse_returns(request, model, tmp_path, version, point_format):
    path, las = request.getfixturevalue(model), cloud(version, point_format)
    got, _ = run(path, las, tmp_path, ".las", ".laz")
    assert got.header.are_points_compressed
    if version == "1.4":
        assert got.header.global_encoding.wkt
        assert not got.vlrs.get("GeoKeyDirectoryVlr")
    else:
        assert keys_in(got)[4096] == (3855 if model == "geoid" else 32767)
        assert (keys_in(got)[3072], keys_in(got)[4099]) == (UTM, 9001)
    with pytest.raises(OptionError, match="transformed already"):
        ggxf_proj.transform(path, tmp_path / "out.laz", tmp_path / "again.laz", from_crs=UTM)
    ggxf_proj.transform(path, tmp_path / "out.laz", tmp_path / "back.las", inverse=True)
    back = laspy.read(tmp_path / "back.las")
    assert np.array_equal(back.points.array, las.points.array)
    assert back.header.parse_crs().axis_info[2].name == "Ellipsoidal height"
    with pytest.raises(OptionError, match="transformed already"):
        ggxf_proj.transform(path, tmp_path / "back.las", tmp_path / "again.laz", inverse=True)
    ggxf_proj.transform(path, tmp_path / "back.las", tmp_path / "again.laz")
    again = laspy.read(tmp_path / "again.laz")
    assert np.array_equal(again.points.array, got.points.array)
    assert again.header.parse_crs() == got.header.parse_crs()
    assert again.header.parse_crs().sub_crs_list[0].to_json_dict()["id"]["code"] == UTM


BY_PARAMETERS = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
BY_PARAMETERS |= {3080: (0,), 3081: (1,), 3082: (2,), 3083: (1,), 3092: (3,)}


@pytest.mark.parametrize(
    ("records", "unit", "height_unit"),
    [
        (keys({1024: 1, 3072: UTM, 4099: 9003}), 1, US_FOOT),
        (keys({1024: 1, 3072: UTM, 4096: 5030, 4099: 9002}), 1, 0.3048),
        (keys({1024: 1, 3072: UTM, 3076: 9003, 4099: 9003}), US_FOOT, US_FOOT),
        (keys(BY_PARAMETERS, [9, 0, 500_000, 0.9996]), 1, 1),
    ],
)
@pytest.mark.slow
def test_geotiff_keys(geoid, tmp_path, records, unit, height_unit):
    las = cloud("1.2", 1, crs=None, vlrs=records, unit=unit)
    got, _ = run(geoid, las, tmp_path)
    assert_heights(got, las, unit, height_unit)
    assert got.header.parse_crs().axis_info[2].unit_conversion_factor == pytest.approx(height_unit)
    ggxf_proj.transform(geoid, tmp_path / "out.las", tmp_path / "back.las", inverse=True)
    assert np.array_equal(laspy.read(tmp_path / "back.las").Z, las.Z)


@pytest.mark.parametrize("vertical", [{4096: 5703}, {4096: 5103}, {4096: 32767, 4098: 5103}])
def test_other_heights_in_the_keys_are_refused(geoid, tmp_path, vertical):
    las = cloud("1.2", 1, crs=None, vlrs=keys({1024: 1, 3072: UTM, 4099: 9003} | vertical))
    with pytest.raises(OptionError, match=r"NAVD88|North American Vertical"):
        run(geoid, las, tmp_path)


@pytest.mark.parametrize("vlrs", [[], [laspy.VLR("LASF_Projection", 2112, "", b"PROJCS[\0")]])
def test_missing_or_unreadable_crs(geoid, tmp_path, vlrs):
    las = cloud(crs=None, vlrs=vlrs)
    with pytest.raises(GgxfError, match="--from"):
        run(geoid, las, tmp_path)
    assert_heights(run(geoid, las, tmp_path, from_crs=UTM)[0], las)


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 3), ("1.4", 6)])
@pytest.mark.parametrize(
    ("target", "scale"),
    [
        ("EPSG:4326", 1e-9),
        ("EPSG:3857", 1e-3),
        ("+proj=tmerc +lon_0=11 +datum=WGS84 +y_0=9e6", 1e-3),
    ],
)
def test_new_positions(geoid, tmp_path, version, point_format, target, scale):
    las = cloud(version, point_format)
    got, _ = run(geoid, las, tmp_path, to_crs=target)
    x, y = Transformer.from_crs(UTM, target, always_xy=True).transform(las.x, las.y)
    assert got.header.scales.tolist() == [scale, scale, 0.001]
    assert max(np.abs(np.array(got.x) - x).max(), np.abs(np.array(got.y) - y).max()) < 0.6 * scale
    assert_heights(got, las)
    assert_bounds(got)
    ggxf_proj.transform(
        geoid, tmp_path / "out.las", tmp_path / "back.las", inverse=True, to_crs=UTM
    )
    assert np.abs(laspy.read(tmp_path / "back.las").xyz - las.xyz).max() < 0.0015


def test_overflow_late_in_a_file_of_many_batches(geoid, tmp_path, monkeypatch):
    monkeypatch.setattr("ggxf_proj.datasets.point_clouds.points._BATCH_BYTES", 3000)
    las = cloud()
    las.Z = np.append(las.Z[:-1] - 2**30, -(2**31) + 5)
    got, tally = run(geoid, las, tmp_path, ".laz")
    assert_heights(got, las)
    assert np.array_equal(got.X, las.X)
    assert got.header.offsets[:2].tolist() == [668e3, 4540e3]
    assert "offsets become" in str(tally)


def test_failed_points(geoid, tmp_path):
    las = cloud("1.5", 6)
    las.Y[[4, 299]] = 500_000_000
    with pytest.raises(InputError, match=r"point 5: .*outside.*--drop-failed"):
        run(geoid, las, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["in.las"]
    got, tally = run(geoid, las, tmp_path, drop_failed=True)
    assert (tally.points, tally.failures) == (300, {"outside": 2})
    assert np.array_equal(got.gps_time, np.delete(las.gps_time, [4, 299]))
    assert got.header.max_gps_time == 3e8 + 298
    returns = np.bincount(got.return_number, minlength=16)[1:]
    assert np.array_equal(got.header.number_of_points_by_return, returns)
    assert_bounds(got)


def test_wrong_bounds_and_las_1_0(geoid, tmp_path):
    las = cloud("1.1", 1)
    las.write(tmp_path / "in.las")
    data = bytearray((tmp_path / "in.las").read_bytes())
    data[25], data[90:94], data[179:227] = 0, bytes(4), struct.pack("<6d", 2, 1, 2, 1, 2, 1)
    (tmp_path / "in.las").write_bytes(data)
    ggxf_proj.transform(geoid, tmp_path / "in.las", tmp_path / "out.las")
    written = (tmp_path / "out.las").read_bytes()
    assert (written[:26], written[90:96]) == (data[:26], data[90:96])
    got = laspy.read(tmp_path / "out.las")
    assert_heights(got, las)
    assert_bounds(got)


@pytest.mark.parametrize("suffix", [".las", ".laz"])
def test_no_points(geoid, tmp_path, suffix):
    assert len(run(geoid, cloud(count=0), tmp_path, suffix)[0].points) == 0


def test_extended_records_waveforms_and_indexes(geoid, tmp_path):
    las = cloud("1.4", 9, crs=None, vlrs=[laspy.VLR("LAStools", 30, "", b"index")])
    las.evlrs = laspy.vlrs.vlrlist.VLRList(
        [
            laspy.VLR("LASF_Projection", 2112, "", CRS(UTM).to_wkt("WKT1_GDAL").encode()),
            laspy.VLR("LASF_Spec", 65535, "", b"waves"),
            laspy.VLR("maker", 1, "", bytes(70_000)),
        ]
    )
    got, tally = run(geoid, las, tmp_path, ".las", ".laz")
    assert [(item.record_id, len(item.record_data)) for item in got.evlrs] == [
        (65535, 5),
        (1, 70_000),
    ]
    start = got.header.start_of_waveform_data_packet_record
    assert (tmp_path / "out.laz").read_bytes()[start + 60 : start + 65] == b"waves"
    assert "LAX index is left out" in str(tally)


def test_waveforms_of_las_1_3_inside_and_beside(geoid, tmp_path):
    las, source = cloud("1.3", 4), tmp_path / "in.las"
    las.header.global_encoding.waveform_data_packets_external = True
    (tmp_path / "in.wdp").write_bytes(b"waves")
    run(geoid, las, tmp_path)
    assert (tmp_path / "out.wdp").read_bytes() == b"waves"
    data = bytearray(source.read_bytes())
    data[6], data[227:235] = 2, struct.pack("<Q", len(data))
    record = struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, 5, b"") + b"waves"
    source.write_bytes(data + record)
    ggxf_proj.transform(geoid, source, tmp_path / "inside.laz")
    data = (tmp_path / "inside.laz").read_bytes()
    assert data[struct.unpack_from("<Q", data, 227)[0] :] == record


def test_waveforms_that_lazrs_would_damage(geoid, tmp_path):
    las = cloud("1.4", 9)
    las.scanner_channel[::3] = 1
    with pytest.raises(GgxfError, match=r"scanner channels.*\.las"):
        run(geoid, las, tmp_path, ".las", ".laz")
    assert np.array_equal(run(geoid, las, tmp_path)[0].wavepacket_offset, las.wavepacket_offset)


def test_waveform_item_has_the_version_that_laszip_reads(geoid, tmp_path):
    run(geoid, cloud("1.3", 4), tmp_path, ".laz")
    assert struct.pack("<3H", 9, 29, 1) in (tmp_path / "out.laz").read_bytes()[:3000]


def test_copc_becomes_plain_laz(geoid, tmp_path):
    """Chunks of varying size, and the two records of the index."""
    las, source = cloud(vlrs=[laspy.VLR("cpoc", 1, "", bytes(160))]), tmp_path / "in.copc.laz"
    las.write(source)
    data = source.read_bytes().replace(b"cpoc", b"copc")
    fixed, varying = (lazrs.LazVlr.new_for_compression(6, 2, flag) for flag in (False, True))
    front = data[: struct.unpack_from("<I", data, 96)[0]]
    with source.open("wb") as file:
        file.write(front.replace(fixed.record_data(), varying.record_data()))
        compressor = lazrs.ParLasZipCompressor(file, varying)
        compressor.compress_chunks([part.tobytes() for part in np.split(las.points.array, [70])])
        compressor.done()
        end = file.seek(0, 2)
        file.write(struct.pack("<H16sHQ32s", 0, b"copc", 1000, 32, b"") + bytes(32))
        file.seek(235)
        file.write(struct.pack("<QI", end, 1))
    tally = ggxf_proj.transform(geoid, source, tmp_path / "out.laz")
    assert_heights(laspy.read(tmp_path / "out.laz"), las)
    assert b"copc" not in (tmp_path / "out.laz").read_bytes()
    assert "not COPC" in str(tally)
    with pytest.raises(OptionError, match=r"not COPC: name it out\.laz"):
        ggxf_proj.transform(geoid, source, tmp_path / "out.copc.laz")
    assert output_name(source) == "in.laz"


def test_new_point_formats_have_no_legacy_counts(geoid, tmp_path):
    cloud().write(tmp_path / "in.las")
    data = bytearray((tmp_path / "in.las").read_bytes())
    data[107:115] = struct.pack("<2I", 300, 300)
    (tmp_path / "in.las").write_bytes(data)
    ggxf_proj.transform(geoid, tmp_path / "in.las", tmp_path / "out.las")
    assert (tmp_path / "out.las").read_bytes()[107:131] == bytes(24)


def test_gps_time_is_no_epoch(tmp_path):
    rise = models.box(40, 10, 42, 13, lambda lat, lon: [0, 0, 0.01])
    functions = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    content = models.deformation(models.group(rise, timeFunctions=functions), target=4979)
    model, las = models.write_yaml(tmp_path / "rise.yaml", content), cloud()
    with pytest.raises(EpochError, match=r"--epoch.*GPS time is not used"):
        run(model, las, tmp_path)
    assert np.array_equal(run(model, las, tmp_path, epoch=2020)[0].Z, las.Z + 200)
    text = f"COORDINATEMETADATA[{CRS(UTM).to_wkt()},EPOCH[2010.0]]"
    las = cloud("1.5", crs=None, vlrs=[laspy.VLR("LASF_Projection", 2112, "", text.encode())])
    assert np.array_equal(run(model, las, tmp_path, force=True)[0].Z, las.Z + 100)


@pytest.mark.parametrize("suffix", [".las", ".laz"])
def test_damaged_files(geoid, tmp_path, suffix):
    source = tmp_path / f"in{suffix}"
    cloud().write(source)
    data = source.read_bytes()
    damaged = [data[:length] for length in (30, 300, 500, len(data) // 2, len(data) - 20)]
    changes = {25: b"\x09", 100: b"\xff" * 4, 105: b"\3\0", 131: bytes(8), 247: b"\xff" * 7}
    damaged += [data[:at] + new + data[at + len(new) :] for at, new in changes.items()]
    damaged.append(data[:247] + bytes(8) + data[255:])
    for content in damaged:
        source.write_bytes(content)
        with pytest.raises(GgxfError, match=r"damaged|LAS 1\.9"):
            ggxf_proj.transform(geoid, source, tmp_path / "out.laz")
        assert list(tmp_path.iterdir()) == [source]


def test_missing_extra_and_other_files(geoid, tmp_path, monkeypatch):
    assert not recognises(tmp_path / "a.csv", b"LASF1,41,11,100\n")
    with pytest.raises(OptionError, match=r"\.las or \.laz"):
        run(geoid, cloud(), tmp_path, to=".csv")
    monkeypatch.setitem(sys.modules, "lazrs", None)
    with pytest.raises(OptionError, match=r"pip install 'ggxf-proj\[las\]'"):
        ggxf_proj.transform(geoid, tmp_path / "in.las", tmp_path / "out.las")


@pytest.mark.slow
def test_command_line(geoid, tmp_path):
    las = cloud(count=120_000)
    las.write(tmp_path / "in.laz")
    done = cli("transform", geoid, tmp_path / "in.laz", "-o", tmp_path / "out.laz")
    assert done.returncode == 0, done.stderr
    assert_heights(laspy.read(tmp_path / "out.laz"), las)
