"""Nothing in a file can reach the network or other folders, or act where it is shown."""

import html
import http.server
import json
import shutil
import sqlite3
import threading
from contextlib import closing
from xml.etree import ElementTree

import models
import pytest
import rasterio
from foreign_grids import GEOID, NODES, write_raster
from running import EXAMPLES, cli, in_pyproj, tool

import ggxf_proj

HOSTILE = (
    "x\x1b[2J +step +proj=affine +zoff=9 '); DROP TABLE usage;-- "
    "</Item><script>$(touch hacked)`id` $\\frac"
)


@pytest.fixture
def server():
    """A URL on loopback, and the requests that reach it."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/a.tif", requests
        listener.shutdown()


def with_source(folder, name, kind="GDAL"):
    grid = models.grid([42, 0, -0.5, 10, 0.5, 0], (7, 5), models.plane)
    del grid["data"]
    grid["dataSource"] = {
        "dataSourceType": kind,
        "gdalSource" if kind == "GDAL" else "gridFilename": name,
    }
    folder.mkdir(exist_ok=True)
    return models.write_yaml(folder / "model.yaml", models.geoid(models.group(grid)))


def vrt(source):
    return (
        '<VRTDataset rasterXSize="7" rasterYSize="5"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2'
        '</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_no_data_source_reaches_the_network(tmp_path, server):
    url, requests = server
    (tmp_path / "plain.tif").write_text(vrt(f"/vsicurl/{url}"))
    (tmp_path / "late.tif").write_text(" " * 5000 + vrt(f"/vsicurl/{url}"))
    names = [
        url,
        f"/vsicurl/{url}",
        f"GTIFF_DIR:1:/vsicurl/{url}",
        f"/vsizip//vsicurl/{url}/a",
        f"vrt://{url}",
    ]
    for name in (*names, f'NETCDF:"{url}":a', vrt(f"/vsicurl/{url}"), "plain.tif", "late.tif"):
        for kind in ("GDAL", "ggxf-csv"):
            with pytest.raises(ggxf_proj.InputError):
                ggxf_proj.sample(with_source(tmp_path, name, kind), 41, 11, allow_outside=True)
    for name in ("plain.tif", "late.tif", url):
        with pytest.raises(ggxf_proj.InputError):
            ggxf_proj.import_grid(tmp_path / name, tmp_path / "a.ggxf", unit="m", **GEOID)
    assert requests == []


@pytest.mark.parametrize("sidecar", [".ovr", ".msk", ".aux.xml"])
def test_a_rasters_sidecar_files_reach_no_network(tmp_path, server, sidecar):
    write_raster(tmp_path / "a.tif", [NODES])
    (tmp_path / f"a.tif{sidecar}").write_text(vrt(f"/vsicurl/{server[0]}"))
    assert ggxf_proj.sample(with_source(tmp_path, "a.tif"), 41, 11)["geoidHeight"] == 30.25
    cli(
        "import",
        tmp_path / "a.tif",
        "-o",
        tmp_path / "a.ggxf",
        "--content=producerDefinedContent",
        "--unit=m",
    )
    assert server[1] == []


def test_a_data_source_leaves_its_folder_only_by_an_option(tmp_path):
    secret, home = write_raster(tmp_path / "outside.tif", [NODES]), tmp_path / "home"
    home.mkdir()
    (home / "link.tif").symlink_to(secret)
    for name in (
        "../outside.tif",
        str(secret),
        "link.tif",
        f"GTIFF_DIR:1:{secret}",
        "..\\outside.tif",
    ):
        path = with_source(home, name)
        with pytest.raises(ggxf_proj.InputError, match="--allow-outside"):
            ggxf_proj.sample(path, 41, 11)
        assert ggxf_proj.sample(path, 41, 11, allow_outside=True)["geoidHeight"] == 30.25
    assert (
        ggxf_proj.sample(with_source(home, "outside.tif"), 41, 11, grid_dir=tmp_path)["geoidHeight"]
        == 30.25
    )


def test_a_master_file_leaves_its_folder_only_by_an_option(build, tmp_path):
    bundle = build(EXAMPLES / "vale-motion.yaml")
    master = json.loads((bundle.directory / "vale-motion.json").read_text())
    for component in master["components"]:
        component["spatial_model"]["filename"] = (
            f"../{bundle.directory.name}/{component['spatial_model']['filename']}"
        )
    (tmp_path / "home").mkdir()
    (path := tmp_path / "home/a.json").write_text(json.dumps(master))
    with pytest.raises(ggxf_proj.InputError, match="--allow-outside"):
        ggxf_proj.import_grid(path, tmp_path / "a.ggxf", source_crs=4979)


def test_wkt_cannot_carry_steps_or_name_files(save):
    carrier = (
        'PROJCS["a",GEOGCS["b",DATUM["c",SPHEROID["d",6378137,298]],UNIT["degree",0.01745329]],'
        'PROJECTION["custom_proj4"],UNIT["metre",1],EXTENSION["PROJ4","{}"]]'
    )
    for text in ("+proj=pipeline +step +proj=merc", "+proj=merc +nadgrids=/a.gsb", "+init=/a:b"):
        with pytest.raises(ggxf_proj.InputError, match="steps or names files"):
            ggxf_proj.open(save(models.geoid() | {"interpolationCrsWkt": carrier.format(text)}))
    with pytest.raises(ggxf_proj.InputError, match="not well-known text"):
        ggxf_proj.open(save(models.geoid() | {"interpolationCrsWkt": "+proj=longlat +nadgrids=a"}))


@pytest.fixture
def hostile(save):
    """Two groups that add up to 31.25 m at 41°N, 11°E."""
    first = models.group(
        models.box(40, 10, 42, 13, lambda *at: [models.plane(*at), 0], name=HOSTILE),
        name=f"../{HOSTILE}",
    )
    second = models.group(models.box(40, 10, 42, 13, [1, 0], name="/etc/a"), name="a,b +inv")
    content = models.geoid(
        first,
        second,
        parameters=["geoidHeight", f"=cmd|{HOSTILE}"],
        title=HOSTILE,
        partyName=HOSTILE,
        license=HOSTILE,
    )
    heights = (
        f'VERTCRS["{HOSTILE}",VDATUM["{HOSTILE}"],CS[vertical,1],AXIS["H",up],LENGTHUNIT["m",1]]'
    )
    return save(content | {"targetCrsWkt": heights})


def test_names_add_no_step_and_stay_in_the_output_folder(hostile, tmp_path):
    bundle = ggxf_proj.convert(hostile, tmp_path / "a/b", name=f"../{HOSTILE}")
    assert "zoff=9" not in bundle.pipeline and in_pyproj(bundle).transform(41, 11, 0)[
        2
    ] == pytest.approx(-31.25)
    assert all(path.parent == tmp_path / "a/b" and path.is_file() for path in bundle.files)
    with rasterio.open(next(path for path in bundle.files if path.suffix == ".tif")) as raster:
        assert raster.tags()["TYPE"].startswith("VERTICAL_OFFSET")


@pytest.mark.slow
def test_text_does_not_act_in_sql_or_a_shell(hostile, tmp_path):
    folder = tmp_path / "$(touch hacked) 'x'"
    done = ggxf_proj.install(hostile, dir=folder)
    with closing(sqlite3.connect(folder / "ggxf-proj-pyproj.db")) as database:
        assert "DROP TABLE" in database.execute("SELECT name FROM vertical_crs").fetchone()[0]
        assert database.execute("SELECT count(*) FROM usage").fetchone()[0]
    for script in (
        *(trial.command for trial in done.trials),
        cli("env", "--for", "pyproj", "--dir", folder).stdout,
    ):
        assert tool("sh", "-c", script, cwd=tmp_path).returncode == 0
    assert not list(tmp_path.rglob("hacked"))


@pytest.mark.slow
def test_text_does_not_act_in_a_terminal_a_page_a_picture_or_a_spreadsheet(hostile, tmp_path):
    for words in (
        ["info"],
        ["validate"],
        ["verify", "--report", "r.html"],
        ["plot", "-o", "a.svg"],
        ["install", "--dir", "data"],
        ["export", "-o", "a.yaml", "--format", "ggxf-csv"],
    ):
        done = cli(words[0], hostile, *words[1:], cwd=tmp_path)
        assert done.stdout + done.stderr or words[0] == "plot"
        assert "\x1b" not in done.stdout + done.stderr
    assert "\x1b" not in cli("list", "--dir", "data", cwd=tmp_path).stdout
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<script>" in html.unescape(page)
    assert not [
        item for item in ElementTree.parse(tmp_path / "a.svg").iter() if "script" in item.tag
    ]
    header = cli("sample", hostile, stdin="lat,lon\n41,11\n").stdout.splitlines()[0].split(",")
    assert len(header) == 4 and header[3].startswith("_cmd")
    assert not list(tmp_path.glob("*.csv"))


@pytest.mark.slow
def test_a_manifest_cannot_name_other_files(tmp_path):
    folder = ggxf_proj.install(EXAMPLES / "vale-geoid.yaml", dir=tmp_path / "data").bundle.directory
    victim = shutil.copy(folder / "vale-geoid.tif", tmp_path / "victim")
    path = folder / "vale-geoid.manifest.json"
    path.write_text(path.read_text().replace('"vale-geoid.tif":', '"../victim":'))
    assert cli("uninstall", "vale-geoid", "--dir", folder).returncode == 2 and victim.exists()
