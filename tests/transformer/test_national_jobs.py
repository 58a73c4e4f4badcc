"""The jobs of national_jobs.yaml, against the operations that each country prescribes."""

import re
import shlex
import tempfile
from functools import cache
from pathlib import Path

import models
import numpy as np
import pyproj
import pytest
import yaml
from pyproj import CRS
from pyproj.crs import CoordinateOperation
from pyproj.database import get_codes
from running import DEGREE, assert_close, published

import ggxf_proj

TABLE = yaml.safe_load(Path(__file__).with_name("national_jobs.yaml").read_text("utf-8"))
MODELS = TABLE["models"]
JOBS = {
    f"{country}: {name}": job
    for country, jobs in TABLE["jobs"].items()
    for name, job in jobs.items()
}
KEYWORDS = {"--from": "from_crs", "--to": "to_crs", "--via": "via", "--epoch": "epoch"}
NAPGD2022 = (
    'VERTCRS["NAPGD2022",VDATUM["North American-Pacific Geopotential Datum of 2022"],'
    'CS[vertical,1],AXIS["Gravity-related height (H)",up],LENGTHUNIT["metre",1]]'
)
TO_NATRF2022 = (
    "+proj=pipeline +step +proj=cart +ellps=GRS80 +step +proj=helmert +drx=0.000046 +dry=-0.000704"
    " +drz=-0.000047 +t_epoch=2020 +convention=coordinate_frame +step +inv +proj=cart +ellps=GRS80"
)


def crs_of(codes):
    return CRS(f"EPSG:{codes}")


def name_and_sense(step):
    """A step of ``by``, and whether it runs backwards."""
    return str(step).lstrip("-"), str(step).startswith("-")


def backwards(steps):
    return [name if back else f"-{name}" for name, back in map(name_and_sense, reversed(steps))]


def plane(model, lat, lon):
    south, west, _, _ = model["area"]
    return 20 + 0.3 * (lat - south) - 0.2 * (lon - west)


@pytest.fixture(scope="module")
def ggxf_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("national")

    @cache
    def make(name):
        model = MODELS[name]
        if "ggxf" in model:
            return published(model["ggxf"])
        if "area" not in model:
            grid = published(model.get("geoid") or model["shifts"])
            ggxf_proj.import_grid(grid, folder / f"{name}.ggxf")
            return folder / f"{name}.ggxf"
        known = get_codes("EPSG", "GEOGRAPHIC_3D_CRS")
        source = crs_of(next(code for code in model["crs"] if str(code) in known))
        content = models.geoid(
            models.group(models.box(*model["area"], lambda lat, lon: plane(model, lat, lon))),
            source=source,
            interpolation=source.to_2d(),
            target=NAPGD2022 if model["heights"] == "NAPGD2022" else model["heights"],
        )
        return models.write_yaml(folder / f"{name}.yaml", content)

    return make


def geoid_height(model, lon, lat):
    if "area" in model:
        return plane(model, lat, lon)
    lookup = f"+proj=vgridshift +grids={published(model['geoid'])} +multiplier=1"
    return pyproj.Transformer.from_pipeline(lookup).transform(lon, lat, 0)[2]


@cache
def in_pyproj(name):
    """A step that moves longitude, latitude and ellipsoidal height."""
    if name == "NATRF2022":
        return pyproj.Transformer.from_pipeline(TO_NATRF2022)
    if "shifts" in MODELS.get(name, ()):
        grid = published(MODELS[name]["shifts"])
        return pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={grid}")
    if name in MODELS:
        master = published(MODELS[name]["deformation"])
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, master.name)  # It names its grids in full, for PROJ to find them.
            copy.write_text(
                master.read_text("utf-8").replace(
                    '"filename": "', f'"filename": "{master.parent.as_posix()}/'
                ),
                "utf-8",
            )
            return pyproj.Transformer.from_pipeline(f"+proj=defmodel +model={copy} +ellps=GRS80")
    operation = CoordinateOperation.from_epsg(name)
    helmert = "+proj=noop"
    if any(item.value for item in operation.params if "epoch" not in item.name):
        # Only this step is taken: PROJ would keep the height of a two-dimensional operation.
        helmert = re.search(r"\+proj=helmert.*?(?= \+step |$)", operation.to_proj4())[0]
    content = operation.to_json_dict()
    source, target = (
        f"+proj=cart +a={shape.semi_major_metre} +rf={shape.inverse_flattening}"
        for shape in (CRS(content[end]).ellipsoid for end in ("source_crs", "target_crs"))
    )
    return pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step {source} +step {helmert} +step +inv {target}"
    )


def prescribed(steps, place, epoch):
    """``place`` is longitude, latitude, the ellipsoidal height and the height that is shown."""
    lon, lat, ellipsoidal, shown = place
    is_levelled = False
    for name, back in map(name_and_sense, steps):
        if {"geoid", "area"} & set(MODELS.get(name, ())):
            undulation = geoid_height(MODELS[name], lon, lat)
            ellipsoidal = shown + undulation if back else ellipsoidal
            shown, is_levelled = ellipsoidal - undulation, not back
        else:
            lon, lat, ellipsoidal, _ = in_pyproj(name).transform(
                lon, lat, ellipsoidal, epoch, direction="INVERSE" if back else "FORWARD"
            )
    return lon, lat, ellipsoidal, shown if is_levelled else ellipsoidal


def from_geographic(crs):
    """From latitude, longitude and height to a CRS's own axes, on its own datum."""
    if crs.is_geocentric:
        return pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=axisswap +order=2,1"
            " +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=cart +ellps=GRS80"
        )
    position = crs.to_2d()
    return pyproj.Transformer.from_crs(position.geodetic_crs, position)


def coordinates(crs, place):
    lon, lat, _, shown = place
    return from_geographic(crs).transform(lat, lon, shown)


def metres(crs):
    return (DEGREE, DEGREE, 1) if crs.is_geographic else (1, 1, 1)


def keywords(options):
    words = shlex.split(options)
    found = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        found[KEYWORDS[flag]] = [*found.get("via", ()), value] if flag == "--via" else value
    return found


def run(ggxf_file, steps, point, **options):
    """ggxf-proj's answer and its warnings, when it is told only the models among the steps."""
    (first, inverse), *others = (item for item in map(name_and_sense, steps) if item[0] in MODELS)
    epoch = options.pop("epoch")
    transformer = ggxf_proj.Transformer.from_ggxf(
        ggxf_file(first),
        inverse=inverse,
        then=[ggxf_file(name) for name, _ in others],
        epoch=epoch and float(epoch),
        **options,
    )
    warnings = [note for note in transformer.notes if note.startswith("Warning")]
    return transformer.transform(*point)[:3], " ".join(warnings)


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.slow
def test_there_and_back(name, ggxf_file):
    job = JOBS[name]
    steps, point, epoch = job["by"], job["point"], job.get("epoch")
    source, target = crs_of(job["from"]), crs_of(job.get("like", job["to"]))
    lat, lon, height = from_geographic(source).transform(*point, direction="INVERSE")
    end = prescribed(steps, (lon, lat, height, height), epoch or 0)
    expected = coordinates(target, end)

    options = {"from_crs": f"EPSG:{job['from']}", "to_crs": f"EPSG:{job['to']}", "epoch": epoch}
    if "refused" in job:
        with pytest.raises(ggxf_proj.OptionError, match=job["refused"]) as refusal:
            run(ggxf_file, steps, point, **options)
        offers = re.findall(r"`(--(?:from|to|via) [^`]+)`", str(refusal.value))
        assert job["with"] in offers
        for offer in offers:
            offered = options | {"epoch": epoch or 2026} | keywords(offer)
            assert np.isfinite(run(ggxf_file, steps, point, **offered)[0]).all(), offer
        options |= keywords(job["with"])

    result, warnings = run(ggxf_file, steps, point, **options)
    assert_close(result, expected, metres(target))
    if "published" in job:
        assert_close(result, job["published"], metres(target), job["within"])
    assert job["warns"] in warnings if "warns" in job else not warnings

    # PROJ's inverse of a Helmert step is not exact, so the way back has its own answer.
    start = prescribed(backwards(steps), end, epoch or 0)
    options |= {"from_crs": options["to_crs"], "to_crs": options["from_crs"]}
    result, _ = run(ggxf_file, backwards(steps), expected, **options)
    assert_close(result, coordinates(source, start), metres(source))


def test_nine_jobs_in_ten_need_no_other_option():
    assert len(JOBS) >= 40
    assert len(TABLE["jobs"]) >= 15
    assert sum("refused" in job for job in JOBS.values()) <= len(JOBS) / 10
