"""Bad input gets one line that names the file and the cause, and exit status 2."""

import gzip
import resource
import subprocess

import models
import netCDF4
import numpy as np
import pytest
from running import EXAMPLES, cli, command

import ggxf_proj

FOREIGN = {
    "the file is empty": b"",
    "saved web page": b"<!DOCTYPE html><html><body>Sign in</body></html>",
    "Git LFS pointer": b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
    "compressed file": gzip.compress(b"ggxfVersion: GGXF-1.0"),
    "not GGXF": b"Dear colleague,\nhere is the geoid.\n",
    "neither netCDF-4 nor YAML": bytes(range(256)),
    "'import' converts it": b"II*\0" + bytes(100),
}
COMMANDS = [
    ["convert", "-o", "out"],
    ["pipeline"],
    ["verify"],
    ["info"],
    ["transform"],
    ["sample"],
    ["install", "--dir", "out"],
    ["validate"],
    ["export", "-o", "out/a.yaml"],
    ["plot", "-o", "out/a.png"],
]


def assert_refused(done, *words):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert all(word in done.stderr for word in words), done.stderr


@pytest.mark.parametrize("cause", FOREIGN)
def test_a_foreign_file(tmp_path, cause):
    (tmp_path / "a.ggxf").write_bytes(FOREIGN[cause])
    assert_refused(cli("convert", "a.ggxf", "-o", "out", cwd=tmp_path), "a.ggxf", cause)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("words", [*COMMANDS, ["import", "-o", "out/a.ggxf"]], ids=lambda w: w[0])
def test_every_command_on_a_missing_or_truncated_file(save, tmp_path, words):
    assert_refused(cli(words[0], "a.ggxf", *words[1:], cwd=tmp_path), "a.ggxf: no such file")
    path = save(models.geoid(), "a.ggxf")
    path.write_bytes(path.read_bytes()[:-200])
    assert_refused(
        cli(words[0], "a.ggxf", *words[1:], cwd=tmp_path), "a.ggxf", "truncated or corrupt"
    )
    assert not (tmp_path / "out").exists()


def test_a_corrupt_chunk(save, tmp_path):
    grid = models.box(40, 10, 42, 13, np.random.default_rng(1).random((300, 300)), (300, 300))
    path = save(models.geoid(models.group(grid)), "a.ggxf", zlib=True)
    data = path.read_bytes()
    path.write_bytes(data[:100_000] + bytes(1000) + data[101_000:])
    assert_refused(cli("convert", path, "-o", tmp_path / "out"), "grid 'g'", "corrupt")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("31.90, ", "", ("grid 'vale'", "line", "11 values", "need 12")),
        ("31.90", "high", ("grid 'vale'", "'high' is not a number")),
        ("[36.0, 0.5, 0.0, -40.0, 0.0, 0.5]", "[36, 1, 1, -40, 1, 1]", ("grid 'vale'", "singular")),
        ("VDATUM[", "VDATUM[[", ("targetCrsWkt", "cannot read this WKT")),
        (
            "unitName: metre\n    unitSiRatio: 1.0",
            "unitName: cubit",
            ("geoidHeight", "unknown unit 'cubit'"),
        ),
        ("bilinear", "kriging", ("group 'geoid'", "unknown interpolationMethod 'kriging'")),
        ("iNodeCount: 3", "iNodeCount: [", ("line", "not valid YAML")),
    ],
)
def test_a_fault_in_a_header_is_placed(tmp_path, old, new, words):
    (tmp_path / "a.yaml").write_text((EXAMPLES / "vale-geoid.yaml").read_text().replace(old, new))
    assert_refused(cli("convert", "a.yaml", "-o", "out", cwd=tmp_path), "a.yaml", *words)


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)

    return subprocess.run(command(*arguments), capture_output=True, text=True, preexec_fn=cap)


def nested(depth):
    grid = None
    for level in range(depth):
        grid = models.box(
            40, 10, 42, 13, models.plane, (2, 2), name=f"g{level}", children=[grid] * bool(grid)
        )
    return grid


HEAD = "ggxfVersion: GGXF-1.0\n"
BOMB = "a0: &a0 [0, 0]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
PAST_LIMITS = {
    "aliases": lambda: HEAD + BOMB,
    "depth": lambda: HEAD + "a: " + "[" * 200_000,
    "grids": lambda: HEAD + "ggxfGroups:\n- grids:\n" + "  - {iNodeCount: 2}\n" * 20_001,
    "nesting": lambda: HEAD + "ggxfGroups:\n- grids: " + "[{childGrids: " * 101 + "[]" + "}]" * 101,
    "nodes": lambda: (
        (EXAMPLES / "vale-geoid.yaml").read_text().replace("NodeCount: ", "NodeCount: 9999")
    ),
}


@pytest.mark.parametrize("limit", PAST_LIMITS)
@pytest.mark.slow
def test_input_past_a_limit_is_refused_in_little_memory(tmp_path, limit):
    (tmp_path / "a.yaml").write_text(PAST_LIMITS[limit]())
    assert_refused(
        capped("convert", tmp_path / "a.yaml", "-o", tmp_path / "out"), "a.yaml", "limit of"
    )


@pytest.mark.slow
def test_a_grid_as_large_as_grav2022_is_within_the_limits(save):
    path = save(models.geoid(), "a.ggxf")
    with netCDF4.Dataset(path, "a") as root:
        grid = root["main"].createGroup("large")
        grid.affineCoeffs = [0, 1 / 240, 0, 170, 0, 1 / 240]
        axes = [
            grid.createDimension(*axis).name
            for axis in (("iNodeCount", 21601), ("jNodeCount", 43201))
        ]
        grid.createVariable("geoidHeight", "f4", axes, chunksizes=(256, 256))[:9, :9] = 7
    (path.parent / "point").write_text("0.01 170.01\n")
    assert capped("sample", path, path.parent / "point").stdout.split()[2] == "7.0000000"
    assert "21601 x 43201" in capped("info", path).stdout


@pytest.mark.slow
def test_nesting_up_to_the_limit_converts(save, build):
    assert build(save(models.geoid(models.group(nested(100))), "a.ggxf")).report.passed
    with pytest.raises(ggxf_proj.InputError, match="limit of 100"):
        ggxf_proj.open(save(models.geoid(models.group(nested(101))), "b.ggxf"))
