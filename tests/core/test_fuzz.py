"""Seeded damage to each kind of file that we parse. GGXF_PROJ_FUZZ sets how many of each."""

import io
import json
import os
import random
import re
import traceback

import foreign_grids
import gxf_files
import models
import pytest
import text_grids
import yaml
from running import EXAMPLES

import ggxf_proj

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("GGXF_PROJ_FUZZ", "20"))
SEED = int(os.environ.get("GGXF_PROJ_SEED", "0"))
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    ".nan",
    "nan",
    "inf",
    "9" * 30,
    "x",
    "[]",
    "{}",
    "[[1]]",
    "null",
    '"',
    "#",
    ",",
    "\n",
    "\0",
    "é",
    "*a",
    "true",
    "1,5",
    "\\",
]
VALUES = [
    None,
    True,
    0,
    -1,
    2,
    1e308,
    1e-320,
    10**30,
    float("nan"),
    "",
    "x",
    "1e5",
    [],
    [1],
    [[]],
    [{}],
    {},
    {"a": 1},
    {1: 2},
]


def damaged_text(text, chance):
    parts = re.findall(r"[\w.+-]+|\s+|.", text)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at = chance.randrange(len(parts))
        parts[at : at + chance.choice([0, 1, 1, 1, 9])] = [
            chance.choice([*WORDS, *chance.choices(parts, k=8)])
        ]
    return "".join(parts).encode()


def damaged_tree(content, chance):
    content, places = json.loads(json.dumps(content)), []

    def visit(block):
        for key in list(block) if isinstance(block, dict) else range(min(len(block), 3)):
            places.append((block, key))
            if isinstance(block[key], dict | list):
                visit(block[key])

    visit(content)
    for block, key in chance.sample(places, chance.choice([1, 1, 2])):
        if isinstance(block, dict) and chance.random() < 0.2:
            del block[key]
        else:
            block[key] = chance.choice(VALUES)
    return content


def use_model(path, chance):

    yield lambda: str(ggxf_proj.validate(path))
    yield lambda: ggxf_proj.info(path)
    yield lambda: ggxf_proj.sample(path, 36.5, -39.25, epoch=2020)
    output = path.with_name(chance.choice(["out.ggxf", "out.yaml", "out.nc"]))
    extra = chance.choice(
        [{}, {}, {"bbox": (-39.5, 36.2, -39, 36.6)}, {"check_points": 2}, {"precision": 0.001}]
    )
    yield lambda: ggxf_proj.export(path, output, force=True, **extra)
    if chance.random() < 0.3:
        yield lambda: ggxf_proj.convert(path, path.with_name("bundle"), force=True)


def use_import(path, **options):
    yield lambda: ggxf_proj.import_grid(path, path.with_name("out.ggxf"), force=True, **options)


def yaml_text(path, chance):
    path.write_bytes(damaged_text((EXAMPLES / "vale-motion.yaml").read_text(), chance))
    return use_model(path, chance)


def yaml_tree(path, chance):
    content = yaml.safe_load(chance.choice(sorted(EXAMPLES.glob("*.yaml"))).read_text())
    content["contentApplicabilityExtent"]["extentTemporal"] = {"startEpoch": 1990.0}
    return use_model(models.write_yaml(path, damaged_tree(content, chance)), chance)


def ggxf_csv(path, chance):
    if not path.exists():
        ggxf_proj.export(EXAMPLES / "vale-geoid.yaml", path, format="ggxf-csv")
    text = "nodeLatitude,geoidHeight\n" + "".join(f"{36 + n // 4 / 2},{n}.5\n" for n in range(12))
    path.with_name("file_1.csv").write_bytes(damaged_text(text, chance))
    return use_model(path, chance)


def gxf(path, chance):
    packed = gxf_files.gxf(gxf_files.GRID // 3, 2, True, SENSE=-1, ROTATION=10)
    lambert = gxf_files.projection(models.CRS(2154), *gxf_files.PROJECTIONS[2][1:])
    text = chance.choice([(EXAMPLES / "vale-geoid.gxf").read_text(), packed, lambert])
    path.write_bytes(damaged_text(text, chance))
    crs = {"interpolation_crs": 32631} if text is packed else {}
    return use_import(path, content="producerDefinedContent", unit="metre", **crs)


def text_grid(path, chance):
    text = chance.choice([*text_grids.FORMATS.values(), text_grids.table("Lat;Lon;N [m]", ";")])
    path.write_bytes(damaged_text(text, chance))
    columns = chance.choice([None, None, None, [2, 1, 3], ["lat", "lon", "value"]])
    return use_import(path, columns=columns, **text_grids.GEOID)


def ngs_b(path, chance):
    data = bytearray(foreign_grids.write_b(path, chance.choice("<>")).read_bytes())
    for _ in range(chance.choice([1, 2, 8])):
        data[chance.randrange(100)] = chance.choice([0, 127, 128, 255, chance.randrange(256)])
    path.write_bytes(data[: chance.choice([None, None, None, 60])])
    return use_import(path, **foreign_grids.GEOID)


def defmodel(path, chance):
    if not (folder := path.with_name("master")).exists():
        ggxf_proj.convert(EXAMPLES / "vale-motion.yaml", folder, verify=False)
    master = json.loads((folder / "vale-motion.json").read_text())
    master["components"][0]["time_function"] = chance.choice(
        [
            {
                "type": "piecewise",
                "parameters": {
                    "before_first": "linear",
                    "after_last": "zero",
                    "model": foreign_grids.KNOTS,
                },
            },
            {"type": "exponential", "parameters": foreign_grids.DECAY},
        ]
    )
    (folder / "a.json").write_text(json.dumps(damaged_tree(master, chance)))
    return use_import(folder / "a.json", source_crs=4979, target_crs=7912)


def metadata(path, chance):
    entries = yaml.safe_load((EXAMPLES / "vale-geoid.yaml").read_text())
    entries["ggxfGroups"] = [{"interpolationMethod": "bicubic"}]
    return use_import(
        path.with_name("grid.gxf"), metadata=models.write_yaml(path, damaged_tree(entries, chance))
    )


def points(path, chance):
    text = chance.choice(
        [(EXAMPLES / "points.csv").read_text(), "36d15'N 39.75W 100 2015-02-13 a\n" * 3]
    )
    path.write_bytes(damaged_text(text, chance))
    for function in (ggxf_proj.transform, ggxf_proj.sample_points):
        yield lambda f=function: f(EXAMPLES / "vale-motion.yaml", path, io.StringIO(), status=True)


def manifest(path, chance):
    if not (folder := path.with_name("data")).exists():
        ggxf_proj.install(EXAMPLES / "vale-geoid.yaml", dir=folder)
        (folder / "vale-geoid.manifest.json").rename(path)
    content = damaged_tree(json.loads(path.read_text()), chance)
    (folder / "vale-geoid.manifest.json").write_text(json.dumps(content))
    yield lambda: ggxf_proj.list_installed(dir=folder)
    yield lambda: ggxf_proj.pipeline(folder, format="wkt")
    yield lambda: ggxf_proj.Transformer.from_bundle(folder).transform([36.5] * 300, [-39] * 300)
    yield lambda: ggxf_proj.verify(EXAMPLES / "vale-geoid.yaml", folder)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "kind",
    [yaml_text, yaml_tree, ggxf_csv, gxf, text_grid, ngs_b, defmodel, metadata, points, manifest],
)
def test_damage_is_refused_or_read_but_never_crashes(tmp_path, kind):
    (tmp_path / "grid.gxf").write_bytes((EXAMPLES / "vale-geoid.gxf").read_bytes())
    crashes, outcomes = {}, set()
    for seed in range(SEED, SEED + ROUNDS):
        for use in kind(tmp_path / "file", random.Random(seed)):
            try:
                use()
                outcomes.add("read")
            except ggxf_proj.GgxfError as error:
                outcomes.add("refused")
                assert all(line.isprintable() for line in str(error).split("\n")), seed
            except Exception as error:
                frames = [
                    f
                    for f in traceback.extract_tb(error.__traceback__)
                    if "site-packages" not in f.filename
                ]
                crashes[f"{frames[-1].filename}:{frames[-1].lineno}"] = (
                    f"seed {seed}: {error!r:.150}"
                )
    assert not crashes, "\n".join(f"{place} {cause}" for place, cause in crashes.items())
    assert outcomes == {"read", "refused"}
