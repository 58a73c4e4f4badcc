import gc
import importlib
import itertools
import os
from collections import Counter

import command_server
import models
import pytest
from running import LEFT_OUT

import ggxf_proj

# Dask's profiler calls sys._current_frames, which can deadlock Python 3.11 beside other threads.
os.environ["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"

QUICK_CASES = 2
"""How many cases of a parametrized test the quick tier runs."""


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the slow tests and every case, too")


def pytest_collection_modifyitems(config, items):
    """The quick tier. Tests that are chosen by path, by name or by marker all run."""
    is_chosen = config.args_source == config.ArgsSource.ARGS
    if config.getoption("all") or is_chosen or config.option.keyword or config.option.markexpr:
        return
    seen, quick, others = Counter(), [], []
    for item in items:
        test = item.nodeid.partition("[")[0]
        seen[test] += 1
        is_quick = seen[test] <= QUICK_CASES and not item.get_closest_marker("slow")
        (quick if is_quick else others).append(item)
    config.hook.pytest_deselected(items=others)
    items[:] = quick


def pytest_collection_finish():
    """Spare the garbage collector the modules and tests, which live to the end anyway."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test that had to leave out some of its checks has not passed."""
    LEFT_OUT.clear()
    result = yield
    if LEFT_OUT:
        pytest.skip(f"passed in pyproj, but the rest needs {LEFT_OUT[0]}")
    return result


@pytest.fixture(autouse=True, scope="session")
def private_folders(tmp_path_factory):
    """No test touches the user's cache or PROJ folder."""
    os.environ["GGXF_PROJ_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["PROJ_USER_WRITABLE_DIRECTORY"] = str(tmp_path_factory.mktemp("proj"))
    os.environ["PROJ_NETWORK"] = "OFF"
    # These set variables of their own as they load, which must not count as a test's change.
    for name in ("netCDF4", "rasterio"):
        importlib.import_module(name)
    command_server.USUAL_ENVIRONMENT.update(os.environ)


@pytest.fixture
def save(tmp_path):
    """Writes a model as YAML, or as netCDF if its name ends in .ggxf."""

    def write(content, name="model.yaml", **storage):
        writer = models.write_netcdf if name.endswith(".ggxf") else models.write_yaml
        return writer(tmp_path / name, content, **storage)

    return write


@pytest.fixture
def build(save, tmp_path):
    """Converts and verifies a model, or a file, into a folder of its own."""
    counter = itertools.count()

    def convert(content, **options):
        path = save(content) if isinstance(content, dict) else content
        return ggxf_proj.convert(path, tmp_path / f"bundle{next(counter)}", **options)

    return convert
