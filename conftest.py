"""The examples in public docstrings run in a folder of their own, beside a copy of examples/."""

import os
import shutil
from pathlib import Path
from unittest import mock

import pyproj
import pytest

import ggxf_proj

EXAMPLES = Path(__file__).parent / "examples"


@pytest.fixture(scope="session")
def installed_example(tmp_path_factory):
    """What the example of ``install`` leaves. It is made once, since installing is slow."""
    folder = tmp_path_factory.mktemp("installed")
    ggxf_proj.install(EXAMPLES / "vale-geoid.yaml", dir=folder)
    return folder


@pytest.fixture(autouse=True)
def example_folder(request):
    is_doctest = isinstance(request.node, pytest.DoctestItem)
    if not is_doctest or "import ggxf_proj" not in request.node.dtest.docstring:
        yield
        return
    folder = request.getfixturevalue("tmp_path")
    shutil.copytree(EXAMPLES, folder / "examples")
    request.getfixturevalue("monkeypatch").chdir(folder)
    private = {
        "GGXF_PROJ_CACHE": str(folder / "cache"),
        "PROJ_USER_WRITABLE_DIRECTORY": str(folder / "proj"),
        "PROJ_NETWORK": "OFF",
    }
    data_dir = pyproj.datadir.get_data_dir()
    with mock.patch.dict(os.environ, private):
        if "follows the example of ``install``" in request.node.dtest.docstring:
            shutil.copytree(request.getfixturevalue("installed_example"), folder / "models")
        yield
    pyproj.datadir.set_data_dir(data_dir)  # use_installed changes it for the whole process.
