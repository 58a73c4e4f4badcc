"""One point on the command line. The example geoid is 31.395 m high at the harbour."""

import pytest
from running import EXAMPLES, cli

import ggxf_proj
from ggxf_proj.cli.point_arguments import points_from

GEOID, MOTION = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "vale-motion.yaml"


@pytest.mark.parametrize(
    ("words", "last"),
    [
        (["sample", GEOID, "36.25", "-39.75"], 31.395),
        (["transform", "--decimals", "3", GEOID, "36.25", "-39d45'", "100", "--force"], 68.605),
        (
            ["sample", MOTION, "36.25", "-39.75", "1 Jan 2025", "--parameter=displacementEast"],
            0.28125,
        ),
    ],
)
@pytest.mark.slow
def test_one_point(words, last):
    done = cli(*words)
    assert done.returncode == 0 and float(done.stdout.split()[-1]) == pytest.approx(last)


@pytest.mark.parametrize(
    ("words", "line"),
    [
        (["36.25,", "-39.75"], "36.25 -39.75"),
        (["36.25,-39.75"], "36.25 -39.75"),
        (["36.25", "N", "39.75", "W"], "36.25N 39.75W"),
        (["36 15 00 N", "39° 45' W"], "36:15:00N 39°45'W"),
    ],
)
def test_spellings_of_a_point(words, line):
    assert points_from(GEOID, words).read() == line + "\n"


@pytest.mark.parametrize(
    "words", [["36.25"], "36 15 0 N 39 45 0 W".split(), ["a.csv", "b.csv"], ["1", "2", "o.csv"]]
)
def test_what_is_no_point_is_refused(words):
    with pytest.raises(ggxf_proj.OptionError, match="-o"):
        points_from(GEOID, words)


def test_a_mistyped_option_is_named():
    done = cli("sample", GEOID, "36.25", "-39.75", "--decimal", "3")
    assert done.returncode == 2 and "No such option" in done.stderr and "--decimals" in done.stderr


def test_swapped_files_get_a_hint():
    done = cli("transform", EXAMPLES / "points.csv", GEOID)
    assert done.returncode == 2 and "The model comes first" in done.stderr
