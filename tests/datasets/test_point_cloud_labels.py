"""The labels of LAS files, as real software writes them."""

import struct
from pathlib import Path

import laspy
import numpy as np
import pytest
from pyproj import CRS, Transformer

import ggxf_proj
from ggxf_core.errors import GgxfError

GEOID18 = Path(__file__).parents[2] / "examples/stand-ins/geoid18.yaml"
LONG_ISLAND = {1024: 1, 3072: 6539}
BY_PARAMETERS = {1024: 1, 2048: 6318, 3072: 32767, 3074: 32767, 3075: 8, 3076: 9003}
BY_PARAMETERS |= {3078: 41 + 2 / 60, 3079: 40 + 40 / 60, 3084: -74.0, 3085: 40 + 10 / 60, 3087: 0.0}


def wkt(code):
    return CRS(f"EPSG:{code}").to_wkt("WKT1_GDAL")


def key_records(keys):
    rows, doubles, texts = [(1, 1, 0, len(keys))], b"", b""
    for key, value in sorted(keys.items()):
        if isinstance(value, str):
            rows.append((key, 34737, len(value) + 1, len(texts)))
            texts += value.encode() + b"|"
        elif isinstance(value, float):
            rows.append((key, 34736, 1, len(doubles) // 8))
            doubles += struct.pack("<d", value)
        else:
            rows.append((key, 0, 1, value))
    return {34735: np.array(rows, "<u2").tobytes(), 34736: doubles, 34737: texts}


def run(folder, keys=None, text="", at=6539, **options):
    """One point on Long Island, 100 units high, through GEOID18's stand-in."""
    las = laspy.create(point_format=1, file_version="1.2")
    records = (key_records(keys) if keys else {}) | {2112: text.encode()}
    for number, data in records.items():
        if data:
            las.vlrs.append(laspy.VLR("LASF_Projection", number, "", data))
    x, y = Transformer.from_crs(6318, at, always_xy=True).transform(-73.5, 40.8)
    las.header.scales = [0.01, 0.01, 0.001]
    las.x, las.y, las.z = np.array([[x], [y], [100.0]])
    las.write(folder / "in.las")
    ggxf_proj.transform(GEOID18, folder / "in.las", folder / "out.las", force=True, **options)
    return laspy.read(folder / "out.las")


@pytest.fixture(scope="module")
def separation(tmp_path_factory):
    """In US survey feet, from a label that leaves no doubt."""
    return run(tmp_path_factory.mktemp("plain"), text=wkt("6539+6360"), inverse=True).z[0] - 100


@pytest.mark.parametrize(
    "keys",
    [
        LONG_ISLAND | {4096: 5703, 4097: "NAVD88 (US Survey Feet)"},
        LONG_ISLAND | {4097: "NAVD88 - Geoid18 (Feet)", 4099: 9003},
        LONG_ISLAND | {1026: "NAD83(2011) / New York Long Island (ftUS) + NAVD88 (ftUS)"},
        LONG_ISLAND | {3073: "NAD_1983_2011_Long_Island_Feet_NAVD88_Geoid18_Feet"},
        BY_PARAMETERS | {3086: 984250.0, 4096: 6360},
    ],
)
def test_keys_and_citations_that_agree(tmp_path, separation, keys):
    assert run(tmp_path, keys, inverse=True).z[0] == pytest.approx(100 + separation, abs=1e-3)
    assert b"NAVD" not in (tmp_path / "out.las").read_bytes()
    with pytest.raises(GgxfError, match="transformed already"):
        run(tmp_path, keys)


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        (BY_PARAMETERS | {3086: 9e5}, wkt(6539), r"Easting.*984250.*WKT.*900000.*keys.*--from"),
        (BY_PARAMETERS | {3086: 3e5}, "", r"300000 feet.*Long Island.*metres.*--from"),
        ({1024: 1, 3072: 2263}, wkt("6539+6360"), "datum.*2011"),
        (LONG_ISLAND | {4096: 5702}, wkt("6539+6360"), "NAVD88.*NGVD29"),
        (LONG_ISLAND | {4099: 9001}, wkt("6539+6360"), "US survey foot.*metre.*--height-unit"),
        (LONG_ISLAND | {4096: 6360, 4099: 9001}, "", "ftUS.*metre.*--height-unit"),
        (LONG_ISLAND | {4097: "NAVD88 (Feet)", 4099: 9001}, "", "Feet.*metre.*--height-unit"),
        (LONG_ISLAND | {4097: "NAVD88 - Geoid12B (Feet)"}, "", "GEOID12B.*GEOID18.*--from"),
        ({2052: 9001, 2060: 9102, 3076: 9001}, "", "no horizontal CRS"),
    ],
)
def test_conflicts_are_named_and_the_options_settle_them(tmp_path, separation, keys, text, message):
    with pytest.raises(GgxfError, match=message):
        run(tmp_path, keys, text, inverse=True)
    options = {"height_unit": "us-ft"} if "unit" in message else {"from_crs": "EPSG:6539+6360"}
    got = run(tmp_path, keys, text, inverse=True, **options)
    assert got.z[0] == pytest.approx(100 + separation, abs=1e-3)
    assert got.header.parse_crs(prefer_wkt=False).to_2d().to_epsg() == 6539


def test_heights_count_without_a_horizontal_crs(tmp_path):
    with pytest.raises(GgxfError, match="transformed already"):
        run(tmp_path, {4096: 6360}, from_crs=6539)


def test_the_output_names_its_geoid_and_the_code_of_its_unit(tmp_path, separation):
    got = run(tmp_path, LONG_ISLAND | {4099: 9003})
    assert got.z[0] == pytest.approx(100 - separation, abs=1e-3)
    vertical = got.vlrs.get("WktCoordinateSystemVlr")[0].string.partition("VERT_CS")[2]
    assert vertical.startswith('["NAVD88 height (ftUS) - GEOID18"')
    assert 'UNIT["US survey foot",0.304800609601219,AUTHORITY["EPSG","9003"]]' in vertical
    assert 'AUTHORITY["EPSG","6360"]' in vertical
    assert b"NAVD88 height (ftUS) - GEOID18|" in (tmp_path / "out.las").read_bytes()


def test_a_crs_without_a_code_has_the_codes_of_its_units(tmp_path):
    got = run(tmp_path, BY_PARAMETERS | {3086: 984000.0, 4096: 6360}, inverse=True)
    text = got.vlrs.get("WktCoordinateSystemVlr")[0].string
    assert text.count('"US survey foot"') == text.count('AUTHORITY["EPSG","9003"]') == 2
