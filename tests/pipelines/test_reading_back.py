"""What is read back from the pipelines and files that users have stored."""

from pathlib import Path

import pytest

from proj_pipelines.file_roles import FileNote, Role
from proj_pipelines.step import as_text, parse
from proj_pipelines.steps.pipeline_text import inverted

STORED = Path(__file__).parents[1] / "stored" / "format-1"
WORKING = "Working grid of m.pipeline, not for use alone: "


def test_a_stored_pipeline_is_written_as_it_was_read():
    text = (STORED / "vale-motion.pipeline").read_text("utf-8").strip()
    assert as_text(parse(text)) == text
    assert inverted(inverted(text)) == text


def test_words_in_a_quoted_path_are_not_taken_for_steps():
    step = '+proj=vgridshift +grids="/a +step +inv +omit_fwd b/g.tif"'
    assert inverted(f"+proj=pipeline +step {step}") == f"+proj=pipeline +step +inv {step}"


@pytest.mark.parametrize(
    ("note", "role"),
    [
        (FileNote("m_qu.tif", WORKING + "group 'geoid'"), Role.PARABOLA),
        (FileNote("m_holes_spread.tif", WORKING + "group 'geoid'"), Role.HOLES),
        (FileNote("m_extent.tif", WORKING + "where the model is defined"), Role.EXTENT),
        (FileNote("m_qv.json", "One term of a bicubic sum", ("m_qv.tif",)), Role.BICUBIC_TERM),
        (FileNote("m_a.json", "Time function of a", ("m_identity.tif",)), Role.TIME_FUNCTION),
        # The producer chose these words.
        (FileNote("m_qu.tif", WORKING + "group 'qu'"), None),
        (FileNote("m_qu.tif", "A geoid"), None),
        (FileNote("m.json", "Time function of the 2016 earthquake", ("m.tif",)), None),
    ],
)
def test_the_words_of_released_bundles_keep_their_meaning(note, role):
    assert note.role is role
