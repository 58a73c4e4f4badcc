"""Installed models, in the programs that users already have."""

import hashlib
import json
import shutil
import sqlite3
import sys
from contextlib import closing

import models
import pyproj
import pytest
from running import EXAMPLES, SYSTEM_PROJ, assert_close, cli, need, published, tool

import ggxf_proj

GEOID, MOTION = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "vale-motion.yaml"


def numbers(done):
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def cs2cs(folder, source, target, point, *flags):
    settings = ggxf_proj.env("system", dir=folder)
    text = " ".join(map(str, point)) + "\n"
    return numbers(tool("cs2cs", "-d", 11, *flags, source, target, stdin=text, **settings))


def from_crs(folder, source, target, point):
    code = f"import pyproj; print(*pyproj.Transformer.from_crs({source!r}, {target!r})"
    code += f".transform(*{point!r}))"
    return numbers(tool(sys.executable, "-c", code, **ggxf_proj.env("pyproj", dir=folder)))


def digests(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).digest() for path in folder.iterdir()}


def shift_model(**more):
    field = models.box(40, 10, 42, 13, lambda lat, lon: [lat - 39, 10 - lon])
    return models.offsets(models.group(field), **{"operationAccuracy": 0.01} | more)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A geoid, a horizontal shift and a deformation model, each with a point and its result."""
    need(shutil.which("cs2cs"), "the program cs2cs")
    folder = tmp_path_factory.mktemp("installed") / "PROJ data, ünï+"
    shift = models.write_yaml(tmp_path_factory.mktemp("model") / "shift.yaml", shift_model())
    cases = {
        "geoid": (GEOID, (36.6, -38.7, 250.0), (36.6, -38.7, 218.1444)),
        "shift": (shift, (41.0, 11.0, 5.0), (41 + 2 / 3600, 11 - 1 / 3600, 5)),
        "motion": (
            MOTION,
            (36.5, -39.25, 100.0, 2025.0),
            (36.4999990988, -39.2499921867, 100.12, 2025),
        ),
    }
    return folder, {
        kind: (ggxf_proj.install(path, dir=folder), point, result)
        for kind, (path, point, result) in cases.items()
    }


@pytest.mark.parametrize("kind", ["geoid", "shift", "motion"])
@pytest.mark.slow
def test_the_usual_programs_give_the_models_answer(installed, kind):
    folder, cases = installed
    done, point, result = cases[kind]
    assert [trial.outcome for trial in done.trials] == ["used", "used"]
    source, target = done.trials[1].source_crs, done.trials[1].target_crs
    for run in (cs2cs, from_crs):
        assert_close(run(folder, source, target, point), result)
        assert_close(run(folder, target, source, result), point)

    settings, pipeline = ggxf_proj.env("system", dir=folder), done.bundle.pipeline
    listing = tool(
        "projinfo",
        "-s",
        source,
        "-t",
        target,
        "--bbox",
        ",".join(map(str, done.bundle.operation.area)),
        **settings,
    )
    assert f"GGXF model {done.bundle.name}" in listing.stdout.split("Operation No. 2")[0]
    assert done.bundle.name in tool("projinfo", pipeline, **settings).stdout
    line = " ".join(map(str, (*point, 2025)[:4])) + "\n"
    assert_close(numbers(tool("cct", "-d", 11, *pipeline.split(), stdin=line, **settings)), result)
    assert_close(numbers(tool("gdaltransform", "-ct", pipeline, stdin=line, **settings)), result)
    for trial in done.trials:
        assert_close(
            numbers(tool("sh", "-c", trial.command)),
            map(float, trial.command.split("# ")[1].split()),
            tolerance=2e-4,
        )


@pytest.mark.slow
def test_a_geoid_serves_a_projected_compound_crs(installed):
    folder, cases = installed
    vertical = cases["geoid"][0].trials[0].target_crs.split("+")[1]
    utm = pyproj.crs.ProjectedCRS(
        pyproj.crs.coordinate_operation.UTMConversion(24), geodetic_crs=pyproj.CRS(9000)
    )
    settings = ggxf_proj.env("system", dir=folder)
    heights = tool("projinfo", vertical, "-q", "-o", "WKT2_2019", **settings).stdout
    compound = f'COMPOUNDCRS["UTM + Vale",{utm.to_wkt()},{heights}]'
    east, north = pyproj.Proj(proj="utm", zone=24, ellps="GRS80")(-38.7, 36.6)
    for run in (cs2cs, from_crs):
        assert_close(
            run(folder, "EPSG:7912", compound, (36.6, -38.7, 250.0)),
            (east, north, 218.1444),
            (1, 1, 1),
        )
        assert_close(
            run(folder, compound, "EPSG:7912", (east, north, 218.1444)), (36.6, -38.7, 250)
        )
        assert_close(
            run(folder, "EPSG:7912", vertical, (36.6, -38.7, 250.0)), (36.6, -38.7, 218.1444)
        )


@pytest.mark.parametrize("method", ["bilinear", "bicubic"])
@pytest.mark.parametrize(("height", "size"), [(5703, 1), (6360, 1200 / 3937), (6357, -1)])
@pytest.mark.slow
def test_any_geoid_chains_with_a_projection_of_epsg(save, tmp_path, method, height, size):
    need(shutil.which("cs2cs"), "the program cs2cs")
    field = models.box(38, -106, 41, -103, lambda lat, lon: lat - 60 + (lon + 105) / 4)
    content = models.geoid(
        models.group(field, method=method),
        source=6319,
        interpolation=6318,
        target=height,
        operationAccuracy=0.001,
    )
    done = ggxf_proj.install(save(content), dir=tmp_path / "data")
    assert [trial.outcome for trial in done.trials] == ["used", "used"]
    expected = (*pyproj.Proj("EPSG:6342")(-104, 39), (100 + 20.75) / size)
    for run in (cs2cs, from_crs):
        assert_close(
            run(tmp_path / "data", "EPSG:6319", f"EPSG:6342+{height}", (39, -104, 100)),
            expected,
            (1, 1, 1),
        )


@pytest.mark.slow
def test_a_vertical_crs_alone_fails_rather_than_swap_the_axes(save, tmp_path):
    """Near Greenwich, degrees that are taken for radians still fall on the grid."""
    need(shutil.which("cs2cs"), "the program cs2cs")
    field = models.box(-80, -80, 80, 80, lambda lat, lon: lat + lat**2 / 1000)
    content = models.geoid(
        models.group(field, method="bicubic"), source=7912, interpolation=9000, target=5714
    )
    folder = ggxf_proj.install(save(content), dir=tmp_path / "data").bundle.directory
    code = "import pyproj; print(pyproj.Transformer.from_crs(7912, 5714).transform(1, 0.5, 0))"
    done = tool(sys.executable, "-c", code, **ggxf_proj.env("pyproj", dir=folder))
    assert "ProjError" in done.stderr and not done.stdout
    settings = ggxf_proj.env("system", dir=folder)
    done = tool("cs2cs", "EPSG:7912", "EPSG:5714", stdin="1 0.5 0\n", **settings)
    assert done.returncode and not done.stdout


def test_a_bundle_that_is_simply_copied_runs(build, tmp_path):
    need(SYSTEM_PROJ.is_dir(), "the system's PROJ")
    bundle = build(MOTION)
    folder = shutil.copytree(bundle.directory, tmp_path / "data")
    done = tool(
        "cct",
        "-d",
        11,
        *bundle.pipeline.split(),
        stdin="36.5 -39.25 100 2015\n",
        PROJ_DATA=f"{folder}:{SYSTEM_PROJ}",
    )
    assert_close(numbers(done), (36.5000004506, -39.2499988838, 100))
    assert "not registered" in ggxf_proj.list_installed(dir=folder)[0].problems[0]


@pytest.mark.slow
def test_the_user_folder_is_the_default_and_python_can_use_it(tmp_path):
    own = {"PROJ_USER_WRITABLE_DIRECTORY": "", "XDG_DATA_HOME": str(tmp_path)}
    script = (
        "import os; del os.environ['PROJ_USER_WRITABLE_DIRECTORY']\n"
        "import ggxf_proj, pyproj\n"
        f"trial = ggxf_proj.install({str(GEOID)!r}).trials[0]\n"
        "ggxf_proj.use_installed()\n"
        "found = pyproj.Transformer.from_crs(trial.source_crs, trial.target_crs)\n"
        "print(*found.transform(36.6, -38.7, 250))"
    )
    assert_close(numbers(tool(sys.executable, "-c", script, **own)), (36.6, -38.7, 218.1444))
    assert (tmp_path / "proj" / "vale-geoid.tif").is_file()


@pytest.mark.slow
def test_env_is_for_both_shells_and_keeps_the_users_entries(installed):
    folder = installed[0]
    script = cli("env", "--dir", folder, PROJ_AUX_DB="/mine.db").stdout
    shown = tool("sh", "-c", script + 'printf %s "$PROJ_AUX_DB"').stdout
    assert shown == f"{folder}/ggxf-proj-system.db:/mine.db"
    script = cli("env", "--for", "pyproj", "--shell", "powershell", "--dir", folder).stdout
    assert f"$env:PROJ_USER_WRITABLE_DIRECTORY = '{folder}'" in script


@pytest.mark.slow
def test_the_other_projs_settings_do_not_break_a_proj(installed):
    for label, program in (("system", from_crs), ("pyproj", cs2cs)):
        settings = {"PROJ_AUX_DB": ggxf_proj.env(label, dir=installed[0])["PROJ_AUX_DB"]}
        if program is cs2cs:
            done = tool("cs2cs", "EPSG:4326", "EPSG:32631", stdin="0 3\n", **settings)
        else:
            code = "import pyproj; print(*pyproj.Transformer.from_crs(4326, 32631).transform(0, 3))"
            done = tool(sys.executable, "-c", code, **settings)
        assert_close(numbers(done), (500000, 0), (1, 1))


@pytest.mark.slow
def test_chosen_crss_override_with_their_own_axis_order(save, tmp_path):
    local = pyproj.CRS("+proj=longlat +ellps=intl")
    field = models.box(10, 40, 13, 42, lambda lon, lat: [lat - 39, 10 - lon])
    path = save(
        models.offsets(
            models.group(field), source=local, interpolation=local, operationAccuracy=0.01
        )
    )
    assert ggxf_proj.install(path, dir=tmp_path / "data").trials[0].source_crs.startswith("GGXF:")
    ggxf_proj.install(path, dir=tmp_path / "data", source_crs="EPSG:4230")
    assert_close(
        from_crs(tmp_path / "data", "EPSG:4230", "EPSG:4258", (41, 11)),
        (41 + 2 / 3600, 11 - 1 / 3600),
    )
    with pytest.raises(ggxf_proj.OptionError, match="cannot stand for"):
        ggxf_proj.install(path, dir=tmp_path / "data", source_crs="EPSG:32632")


@pytest.mark.slow
def test_it_says_when_another_operation_wins(save, tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    done = ggxf_proj.install(
        save(shift_model(operationAccuracy=500.0, target=4326)), dir=tmp_path / "data"
    )
    for trial in done.trials:
        assert (
            trial.outcome == "outranked" and "ED50 to WGS 84" in trial.message and trial.worst > 1
        )
        assert_close(
            numbers(tool("sh", "-c", trial.command)),
            map(float, trial.command.split("# ")[1].split()),
            tolerance=2e-4,
        )


@pytest.mark.slow
def test_it_says_when_a_proj_is_too_old(tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    path = published("ogc/puerto-rico/PRGEOID18.ggxf")
    done = ggxf_proj.install(path, dir=tmp_path / "data", source_crs="EPSG:6319")
    is_old = done.trials[1].proj < "PROJ 9.2"
    assert (done.trials[1].outcome == "too old") == is_old
    assert ("needs PROJ 9.2" in str(done)) == is_old
    assert (done.trials[0].source_crs, done.trials[0].target_crs) == ("EPSG:6319", "EPSG:6318+6641")


@pytest.mark.slow
def test_a_grid_of_the_same_name_earlier_in_the_search_stops_the_install(
    save, tmp_path, monkeypatch
):
    need(shutil.which("cs2cs"), "the program cs2cs")
    other = models.geoid(models.group(models.box(36, -40, 37, -38.5, lambda lat, lon: lat)))
    ggxf_proj.convert(save(other), tmp_path / "user", name="vale-geoid")
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", str(tmp_path / "user"))
    with pytest.raises(ggxf_proj.VerificationError, match="picks the model, but misses"):
        ggxf_proj.install(GEOID, dir=tmp_path / "data")
    assert not (tmp_path / "data").exists()


@pytest.mark.slow
def test_list_and_uninstall_touch_only_our_files(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    shutil.copy(pyproj.datadir.get_data_dir().split(":")[0] + "/proj.db", folder)
    (folder / "vale-geoid_notes.txt").write_text("mine")
    before = digests(folder)
    for path in (GEOID, MOTION):
        assert cli("install", path, "--dir", folder).returncode == 0
    listed = json.loads(cli("list", "--dir", folder, "--json").stdout)
    assert [model["name"] for model in listed] == ["vale-geoid", "vale-motion"]
    (folder / "vale-geoid.gie").write_text("changed")
    assert "Kept" in cli("uninstall", "vale-geoid", "--dir", folder).stderr
    assert sorted(path.name for path in folder.glob("vale-geoid*")) == [
        "vale-geoid.gie",
        "vale-geoid_notes.txt",
    ]
    assert before.items() <= digests(folder).items()
    assert_close(
        from_crs(folder, *listed[1]["crss"]["pyproj"], (36.5, -39.25, 100, 2015)),
        (36.5000004506, -39.2499988838, 100),
    )
    assert b"vale-geoid" not in (folder / "ggxf-proj-pyproj.db").read_bytes()
    assert cli("uninstall", "proj", "--dir", folder).returncode == 2
    assert "is installed there" in cli("convert", MOTION, "-o", folder).stderr


@pytest.mark.slow
def test_the_databases_are_rebuilt_from_the_manifests(tmp_path):
    folder = tmp_path / "data"
    trial = ggxf_proj.install(shutil.copy(GEOID, tmp_path), dir=folder).trials[0]
    (tmp_path / GEOID.name).unlink()
    with closing(sqlite3.connect(folder / "ggxf-proj-pyproj.db")) as database, database:
        # As an earlier PROJ would have left it.
        database.execute("UPDATE ggxf_proj SET fingerprint = 'earlier'")
        database.execute("ALTER TABLE vertical_datum RENAME COLUMN description TO remark")
    assert_close(
        from_crs(folder, trial.source_crs, trial.target_crs, (36.6, -38.7, 250)),
        (36.6, -38.7, 218.1444),
    )


@pytest.mark.slow
def test_a_foreign_file_in_the_way_is_kept(tmp_path):
    for name in ("ggxf-proj-pyproj.db", "vale-geoid.tif", "vale-geoid.install.json"):
        (tmp_path / name).write_text("mine")
        assert cli("install", GEOID, "--dir", tmp_path).returncode == 2
        assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
        (tmp_path / name).unlink()


@pytest.mark.slow
def test_vertical_offsets_are_read_in_their_interpolation_crs(save, tmp_path):
    need(shutil.which("cs2cs"), "the program cs2cs")
    for method in ("bilinear", "bicubic"):
        field = models.box(50, -5, 55, 1, lambda lat, lon: lon * 10)
        content = models.model(
            "verticalOffsets",
            ["heightOffset"],
            [models.group(field, method=method)],
            source=5701,
            target=5714,
            interpolation=4277,
            operationAccuracy=0.01,
        )
        done = ggxf_proj.install(save(content), dir=tmp_path / "data")
        assert [trial.outcome for trial in done.trials] == ["used", "used"]
        east, north = pyproj.Proj("EPSG:27700")(-1, 52)
        for run in (cs2cs, from_crs):
            assert_close(
                run(tmp_path / "data", "EPSG:27700+5701", "EPSG:27700+5714", (east, north, 100)),
                (east, north, 90),
                (0, 0, 1),
            )


@pytest.mark.parametrize("format", ["wkt", "projjson"])
@pytest.mark.parametrize("always_xy", [False, True])
def test_the_operation_comes_with_its_crss_accuracy_and_area(build, format, always_xy):
    bundle = build(GEOID, always_xy=always_xy, name=f"as-{format}-{always_xy}")
    text = cli("pipeline", bundle.directory, "--format", format).stdout
    pyproj.datadir.append_data_dir(bundle.directory)
    transformer = pyproj.Transformer.from_pipeline(text)
    assert transformer.accuracy == 0.02
    assert "BBOX[36,-40,37,-38.5]" in (text if format == "wkt" else transformer.to_wkt())
    assert transformer.source_crs.axis_info[0].direction == ("east" if always_xy else "north")
    assert "Vale height" in transformer.target_crs.name
    point = (-38.7, 36.6) if always_xy else (36.6, -38.7)
    assert_close(transformer.transform(*point, 250), (*point, 218.1444))
