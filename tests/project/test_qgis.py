"""What docs/guides/cs2cs-gdal-qgis.md says of QGIS holds in QGIS."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from running import EXAMPLES, ROOT, need, tool

# QGIS's bindings belong to the system's Python, not to the one that runs the tests.
SYSTEM_PYTHON = "/usr/bin/python3"

IN_QGIS = """
import json
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import *

app = QgsApplication([], False)
app.initQgis()
app.processingRegistry().addProvider(QgsNativeAlgorithms())
vale = QgsCoordinateReferenceSystem.fromWkt(open("vale-2010.wkt").read())
itrf = QgsCoordinateReferenceSystem("EPSG:9000")

def reproject(longitude, latitude):
    layer = QgsVectorLayer("PointZ", "points", "memory")
    layer.setCrs(vale)
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry(QgsPoint(longitude, latitude, 100)))
    layer.dataProvider().addFeatures([feature])
    context = QgsProcessingContext()
    algorithm = app.processingRegistry().createAlgorithmById("native:reprojectlayer")
    inputs = {"INPUT": layer, "TARGET_CRS": itrf, "OUTPUT": "memory:"}
    results, _ = algorithm.run(inputs, context, QgsProcessingFeedback())
    [result] = context.getMapLayer(results["OUTPUT"]).getFeatures()
    return [[point.x(), point.y(), point.z()] for point in result.geometry().vertices()]

with open("seen.json", "w") as file:
    json.dump({
        "release": Qgis.QGIS_VERSION,
        "operation": QgsDatumTransform.operations(vale, itrf)[0].name,
        "inside": reproject(-39.25, 36.5),
        "outside": reproject(-30, 36.5),
        "takes_code": QgsCoordinateReferenceSystem("GGXF:Vale_2010_06bf47").isValid(),
        "compound": QgsCoordinateReferenceSystem.fromWkt(open("compound.wkt").read()).authid(),
    }, file)
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What QGIS does when it starts from the shell that ran the guide's commands."""
    need(tool(SYSTEM_PYTHON, "-c", "import qgis").returncode == 0, "QGIS (python3-qgis)")
    folder = tmp_path_factory.mktemp("qgis")
    (folder / "examples").symlink_to(EXAMPLES)
    (folder / "in_qgis.py").write_text(IN_QGIS)
    guide = (ROOT / "docs/guides/cs2cs-gdal-qgis.md").read_text()
    commands = re.search(r"^## QGIS$.*?^```sh\n(.*?)^```", guide, re.M | re.S)[1]
    commands += "projinfo -q -o WKT2_2019 EPSG:9000+5714 > compound.wkt\n"
    commands += f'HOME="$PWD" QT_QPA_PLATFORM=offscreen {SYSTEM_PYTHON} in_qgis.py'
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = tool("bash", "-ec", commands, cwd=folder, PATH=path)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.slow
def test_qgis_moves_positions_by_an_installed_model(seen):
    assert seen["operation"] == "GGXF model vale-motion"
    [(longitude, latitude, _)] = seen["inside"]
    # The model's second check point. A billionth of a degree is 0.1 mm.
    assert (longitude, latitude) == pytest.approx((-39.2499921867, 36.4999990988), abs=1e-9)
    assert seen["outside"] == []


@pytest.mark.slow
def test_the_guide_warns_of_what_qgis_3_22_does(seen):
    if not seen["release"].startswith("3.22."):
        pytest.skip("the guide's warnings are about QGIS 3.22")
    [(_, _, height)] = seen["inside"]
    assert height == 100  # The model gives 100.12.
    assert seen["compound"] == "EPSG:9000"
    assert not seen["takes_code"]
