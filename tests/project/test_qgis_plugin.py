"""The QGIS plugin, loaded from its zip into the system's QGIS, runs the real program."""

import json
import shlex
import sys
import zipfile

import laspy
import numpy as np
import pyproj
import pytest
import rasterio
from running import EXAMPLES, ROOT, need, tool

pytestmark = pytest.mark.slow

SYSTEM_PYTHON = "/usr/bin/python3"
MODEL = EXAMPLES / "vale-geoid.yaml"
HEIGHT = 68.605
"""The model's check point: a height of 100 m at 36.25° N, 39.75° W."""
PROFILE = "share/QGIS/QGIS3/profiles/default"

IN_QGIS = """
import json, os, sys
from qgis.core import *

app = QgsApplication([], False)
app.initQgis()
sys.path += [app.pkgDataPath() + "/python/plugins", sys.argv[1]]
from processing.core.ProcessingConfig import ProcessingConfig
import qgis.utils

before = set(sys.modules)
qgis.utils.plugin_paths = [sys.argv[1]]
qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("ggxf_proj_qgis")
assert qgis.utils.startProcessingPlugin("ggxf_proj_qgis")
os.environ.update(PYTHONHOME="/none", PROJ_LIB="/none", GDAL_DATA="/none")
seen = {}

def run(case, name, cancel=False, **values):
    context, feedback, progress = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(QgsProject.instance())
    feedback.progressChanged.connect(progress.append)
    if cancel:
        feedback.progressChanged.connect(lambda _: feedback.cancel())
    algorithm = app.processingRegistry().createAlgorithmById("ggxf:" + name)
    results, ok = algorithm.run({"MODEL": sys.argv[2], **values}, context, feedback)
    loaded = list(context.layersToLoadOnCompletion())
    results = {key: value for key, value in results.items() if isinstance(value, (str, bool))}
    seen[case] = dict(results, ok=ok, log=feedback.textLog(), progress=progress, loaded=loaded)

def shown(path):
    return QgsProcessingOutputLayerDefinition(os.path.abspath(path), QgsProject.instance())

def height(case):
    if seen[case]["ok"]:
        [feature] = QgsVectorLayer(seen[case]["OUTPUT"]).getFeatures()
        seen[case]["height"] = feature.geometry().constGet().z()

ProcessingConfig.setSettingValue("GGXF_PROJ_PROGRAM", "")
run("missing", "install")
ProcessingConfig.setSettingValue("GGXF_PROJ_PROGRAM", os.path.abspath("program"))

run("raster", "transformraster", INPUT="dem.tif", OUTPUT=shown("out.tif"), REPORT="job.html",
    FROM=QgsCoordinateReferenceSystem("EPSG:7912"))
# What a dialog gives for the fields that were left alone.
run("untouched", "transformraster", INPUT="dem.tif", OUTPUT="TEMPORARY_OUTPUT", THEN=NULL,
    REPORT="TEMPORARY_OUTPUT", FROM=None, TO=QgsCoordinateReferenceSystem(), EPOCH="", EXTRA="")
run("compound", "transformpointfile", INPUT="island.csv", OUTPUT="navd88.csv",
    MODEL=os.path.dirname(sys.argv[2]) + "/stand-ins/geoid18.yaml", TO_TEXT="EPSG:6318+5703",
    FROM=QgsCoordinateReferenceSystem("EPSG:6319"), EXTRA="--decimals 2")
run("cloud", "transformpointcloud", INPUT="tile.las", OUTPUT="out.laz")
run("partial", "transformpointfile", INPUT="a b;$x é.csv", OUTPUT="out.csv")
run("cancelled", "transformpointfile", cancel=True, INPUT="long.csv", OUTPUT="stopped/out.csv")
run("refused", "transformpointfile", INPUT="long.csv", OUTPUT="no.csv", TO="EPSG:6339+999999")
run("both", "install", TO="EPSG:6339", TO_TEXT="EPSG:6339+5703")
run("compose", "compose", EXTENT="-39.9,-39.5,36.1,36.5 [EPSG:4326]", OUTPUT="grid.tif")
run("install", "install", DIR="models")

memory = QgsVectorLayer("PointZ?crs=EPSG:9000", "marks", "memory")
feature = QgsFeature()
feature.setGeometry(QgsGeometry(QgsPoint(-39.75, 36.25, 100)))
memory.dataProvider().addFeatures([feature])
run("unstated", "transformvector", INPUT=memory, OUTPUT="no.gpkg")
run("memory", "transformvector", INPUT=memory, FROM_TEXT="EPSG:7912", OUTPUT="memory.gpkg")
height("memory")
run("layer", "transformvector", INPUT="two.gpkg|layername=second", OUTPUT=shown("out.gpkg"))
height("layer")

step = QgsProcessingModelChildAlgorithm("ggxf:transformvector")
step.setChildId("step")
for name, value in {"INPUT": "two.gpkg|layername=first", "MODEL": sys.argv[2]}.items():
    step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
output = QgsProcessingModelOutput("result")
output.setChildId("step")
output.setChildOutputName("OUTPUT")
step.setModelOutputs({"result": output})
model = QgsProcessingModelAlgorithm("model", "group")
model.addChildAlgorithm(step)
model.updateDestinationParameters()
context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
results, ok = model.run({"step:result": os.path.abspath("model.gpkg")}, context, feedback)
seen["modeller"] = {"ok": ok, "OUTPUT": results.get("step:result"), "log": feedback.textLog()}
height("modeller")

assigned = QgsRasterLayer("dem.tif", "dem")
assigned.setCrs(QgsCoordinateReferenceSystem("EPSG:4269"))
run("assigned", "transformraster", INPUT=assigned, OUTPUT="no.tif")

seen["imported"] = sorted({name.split(".")[0] for name in set(sys.modules) - before})
qgis.utils.plugins["ggxf_proj_qgis"].unload()
with open("seen.json", "w") as file:
    json.dump(seen, file)
os._exit(0)  # QGIS 3.22 can crash as Python takes its objects apart.
"""


def write_inputs(folder):
    corner = rasterio.Affine(0.01, 0, -39.755, 0, -0.01, 36.255)
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", 2, 2, 1, "EPSG:7912", corner, "float32"
    ) as dem:
        dem.write(np.full((1, 2, 2), 100, "float32"))
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales = [1e-7, 1e-7, 1e-4]
    header.add_crs(pyproj.CRS("EPSG:7912"))
    tile = laspy.LasData(header)
    tile.x, tile.y, tile.z = np.array([[-39.75], [36.25], [100]])
    tile.write(folder / "tile.las")
    heading, row = "latitude,longitude,height\n", "36.25,-39.75,100.000\n"
    (folder / "a b;$x é.csv").write_text(heading + row + "10,10,100.000\n")
    (folder / "long.csv").write_text(heading + row * 2_000_000)
    (folder / "island.csv").write_text(heading + "40.5,-73.5,100.000\n")
    (folder / "stopped").mkdir()
    (folder / "mark.csv").write_text('WKT,name\n"POINT Z (-39.75 36.25 100)",a\n')
    for options in (["-nln", "first"], ["-nln", "second", "-update"]):
        options += ["-a_srs", "EPSG:7912", "-nlt", "POINTZ"]
        tool("ogr2ogr", *options, "two.gpkg", "mark.csv", cwd=folder).check_returncode()


def settings(folder):
    return {
        "HOME": str(folder),
        "XDG_DATA_HOME": str(folder / "share"),
        "QT_QPA_PLATFORM": "offscreen",
        "PYTHONPATH": "",
        "PATH": "/usr/bin:/bin",
        "TMPDIR": str(folder),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need(tool(SYSTEM_PYTHON, "-c", "import qgis").returncode == 0, "QGIS (python3-qgis)")
    folder = tmp_path_factory.mktemp("plugin")
    tool("make", "plugin", f"DIST={folder}", cwd=ROOT).check_returncode()
    with zipfile.ZipFile(folder / "ggxf_proj_qgis.zip") as archive:
        archive.extractall(folder / PROFILE / "python/plugins")
    python = shlex.join(["env", f"PYTHONPATH={ROOT}", sys.executable])
    (folder / "program").write_text(f'#!/bin/sh\nenv > given\nexec {python} -m ggxf_proj "$@"\n')
    (folder / "program").chmod(0o755)
    write_inputs(folder)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    plugins = folder / PROFILE / "python/plugins"
    done = tool(SYSTEM_PYTHON, "-c", IN_QGIS, plugins, MODEL, cwd=folder, **settings(folder))
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "seen.json").read_text())


def test_a_raster_is_transformed_loaded_and_reported(seen, folder):
    assert seen["raster"].get("COMPLETE"), seen["raster"]["log"]
    with rasterio.open(folder / "out.tif") as result:
        assert result.read(1)[0, 0] == pytest.approx(HEIGHT, abs=1e-4)
    assert seen["raster"]["loaded"] == [str(folder / "out.tif")]
    assert seen["raster"]["progress"][-1] == 100
    assert "<html" in (folder / seen["raster"]["REPORT"]).read_text()


def test_a_dialog_may_be_left_as_it_opens(seen):
    assert seen["untouched"].get("COMPLETE"), seen["untouched"]["log"]
    assert seen["untouched"]["REPORT"].endswith(".html")


def test_a_compound_crs_is_typed(seen, folder):
    assert seen["compound"]["ok"], seen["compound"]["log"]
    # The middle of the grid's one cell, whose corners average -31.25.
    assert (folder / "navd88.csv").read_text().split()[-1].endswith(",131.25")


def test_a_point_cloud_is_transformed(seen, folder):
    assert seen["cloud"]["ok"], seen["cloud"]["log"]
    assert laspy.read(folder / "out.laz").z[0] == pytest.approx(HEIGHT, abs=1e-4)


@pytest.mark.parametrize("case", ["memory", "layer", "modeller"])
def test_a_vector_layer_gets_new_heights(seen, case):
    assert seen[case].get("height") == pytest.approx(HEIGHT, abs=1e-4), seen[case]["log"]


def test_of_several_layers_the_transformed_one_is_loaded(seen, folder):
    assert seen["layer"]["loaded"] == [f"{folder}/out.gpkg|layername=second"]


def test_failed_points_are_told_and_the_rest_are_kept(seen, folder):
    assert seen["partial"].get("COMPLETE") is False, seen["partial"]["log"]
    assert str(HEIGHT) in (folder / "out.csv").read_text()


def test_cancelling_leaves_nothing(seen, folder):
    assert "Cancelled" in seen["cancelled"]["log"]
    assert list((folder / "stopped").iterdir()) == []


def test_a_grid_is_composed_and_a_model_installed(seen, folder):
    assert seen["compose"]["ok"], seen["compose"]["log"]
    with rasterio.open(folder / "grid.tif") as grid:
        assert grid.bounds.left < -39.75 < grid.bounds.right < -38.5
    assert seen["install"]["ok"], seen["install"]["log"]
    assert list((folder / "models").rglob("*.db"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("missing", "pip install"),
        ("refused", "--to=EPSG:6339+999999"),
        ("both", "both chosen and typed"),
        ("unstated", "Give the source CRS"),
        ("assigned", "not the one in its file"),
    ],
)
def test_refusals(seen, folder, case, words):
    assert not seen[case]["ok"]
    assert words in seen[case]["log"]
    assert not list(folder.glob("no.*"))


def test_qgis_and_the_program_share_no_libraries(seen, folder):
    assert not {"pyproj", "ggxf_proj", "ggxf_core"} & set(seen["imported"])
    given = (folder / "given").read_text().splitlines()
    passed = [line for line in given if line.startswith(("PYTHON", "PROJ_", "GDAL_"))]
    assert passed == ["PYTHONIOENCODING=utf-8"]
