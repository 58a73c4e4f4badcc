"""What a file states, settled against the options and the models."""

import models
import pytest
from pyproj import CRS
from running import EXAMPLES

import ggxf_proj
from ggxf_core.location import FileLocation
from ggxf_proj import EpochError, OptionError
from ggxf_proj.datasets.driver import Job

PLACE = FileLocation("tile")
US_FOOT = 1200 / 3937


@pytest.fixture
def geoid(save):
    return save(models.geoid(source=6319, target=5703, interpolation=6318))


@pytest.fixture
def shift(save):
    field = lambda lat, lon: [0 * lat + 1, 0 * lat + 2]  # noqa: E731
    return save(models.offsets(models.group(models.box(40, 8, 42, 13, field))))


def test_heights_keep_their_unit_and_get_epsgs_label(geoid):
    prepared = Job(geoid).prepare(PLACE, CRS(6318), None, height_unit=US_FOOT)
    assert [part.to_epsg() for part in prepared.target_crs.sub_crs_list] == [6318, 6360]
    expected = 11, 41, 500 - models.plane(41, 11) / US_FOOT
    assert prepared.transformer.transform(11, 41, 500) == pytest.approx(expected, abs=1e-4)
    assert prepared.keeps_position


@pytest.mark.parametrize("from_crs", [None, "EPSG:6319"])
def test_a_second_run_is_refused(geoid, from_crs):
    with pytest.raises(OptionError, match="transformed already"):
        Job(geoid, from_crs=from_crs).prepare(PLACE, CRS("EPSG:6318+6360"), None)


@pytest.mark.parametrize(
    ("crs", "unit", "remedy"),
    [(None, None, "--from"), (CRS(6539), None, "--height-unit"), (CRS(6319), 0.3048, "settle")],
)
def test_what_is_missing_or_in_doubt_names_its_remedy(geoid, crs, unit, remedy):
    with pytest.raises(OptionError, match=remedy):
        Job(geoid).prepare(PLACE, crs, None, height_unit=unit)


def test_a_projection_is_kept_on_the_new_datum_where_it_is_in_use(shift):
    prepared = Job(shift).prepare(PLACE, CRS(23032), None)
    assert prepared.target_crs.to_epsg() == 25832
    assert any("keeps the projection" in note for note in prepared.notes)
    with pytest.raises(OptionError, match="transformed already"):
        Job(shift, from_crs=23032).prepare(PLACE, prepared.target_crs, None)
    with pytest.raises(OptionError, match="--to"):
        Job(shift).prepare(PLACE, CRS(5643), None)  # ED50 / SPBA LCC has no twin on ETRS89.


def test_the_files_epoch_serves_as_the_option_does():
    model = EXAMPLES / "vale-motion.yaml"
    plain = ggxf_proj.Transformer.from_ggxf(model)
    with pytest.raises(EpochError, match="--epoch"):
        Job(model).prepare(PLACE, plain.source_crs, None)
    prepared = Job(model).prepare(PLACE, plain.source_crs, None, epoch=2025.0)
    lat, lon, height, _ = plain.transform(36.5, -39.25, 100.0, 2025.0)
    result = prepared.transformer.transform(-39.25, 36.5, 100.0)
    assert result == pytest.approx((lon, lat, height), abs=1e-10)
