"""Windows neither renames nor removes an open file. Linux is made to refuse that too."""

import gc
import os
import shutil
import struct
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from models import geoid
from running import EXAMPLES

import ggxf_proj
from ggxf_proj.bundle import resolved
from ggxf_proj.runtime import forked_folder, storage

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists the open files")
GEOID = EXAMPLES / "vale-geoid.yaml"


def is_open(path, dir_fd=None):
    """Whether this process has the file open under any of its names, or one within the folder."""
    if dir_fd is not None:
        path = Path(f"/proc/self/fd/{dir_fd}").readlink() / path
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if descriptor.is_file() and (
                os.path.samestat(descriptor.stat(), os.lstat(path))
                or descriptor.readlink().is_relative_to(Path(path).absolute())
            ):
                return True
    return False


@pytest.fixture(autouse=True)
def refused(monkeypatch, tmp_path):
    """Windows' rules and our branches for it. No test may leave a refusal in this list."""
    refusals = []

    def guarded(function, count):
        def call(*paths, **keywords):
            for path in paths[:count]:
                if is_open(path, keywords.get("dir_fd")):
                    refusals.append(path)
                    raise PermissionError(13, "The file is being used by another process")
            return function(*paths, **keywords)

        return call

    for name, count in {"rename": 2, "replace": 2, "unlink": 1, "remove": 1}.items():
        monkeypatch.setattr(os, name, guarded(getattr(os, name), count))
    for module in (storage, forked_folder, resolved):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))
    yield refusals
    gc.collect()
    # The Unix branch of filelock may try to remove its file while it holds it.
    assert not [path for path in refusals if not str(path).endswith(".lock")]
    assert not list((tmp_path / "temporary").iterdir())
    assert not list(tmp_path.rglob(".ggxf-proj*"))


@pytest.mark.parametrize("name", ["vale-geoid", "vale-motion"])
@pytest.mark.slow
def test_the_cache_fills_and_clears_under_a_live_transformer(name):
    transformer = ggxf_proj.Transformer.from_ggxf(EXAMPLES / f"{name}.yaml")
    point = 36.25, -39.75, 100, 2025
    before = transformer.transform(*point)
    transformer.to_wkt()
    assert ggxf_proj.clear_cache() == 1 and not ggxf_proj.list_cache()
    assert transformer.transform(*point) == before


def test_a_bundle_in_use_is_replaced(save, tmp_path):
    bundle = ggxf_proj.convert(GEOID, tmp_path / "out", name="model")
    transformer = ggxf_proj.Transformer.from_bundle(bundle)
    transformer.transform(36.25, -39.75, 100)
    ggxf_proj.convert(save(geoid(), "model.ggxf"), tmp_path / "out")
    assert transformer.transform(36.25, -39.75, 100)[2] == pytest.approx(68.605, abs=1e-4)
    assert ggxf_proj.verify(GEOID, report=tmp_path / "report.html").passed


def test_a_folder_that_proj_held_is_removed_later(refused, build):
    bundle = build(GEOID)
    held = resolved.ResolvedBundle(bundle)
    folder = held.folder
    with next(folder.glob("*.tif")).open("rb"):
        del held
    assert folder.exists()
    refused.clear()
    resolved.ResolvedBundle(bundle)
    assert not folder.exists()


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyError), storage.transaction(tmp_path / "new" / "deeper"):
        raise KeyError
    assert not (tmp_path / "new").exists()


def test_points_replace_their_own_file(tmp_path):
    text, workbook = tmp_path / "points.csv", tmp_path / "points.xlsx"
    text.write_text("lat,lon,h\n36.25,-39.75,100\n")
    ggxf_proj.transform(GEOID, text, text, force=True)
    assert "68.605" in text.read_text()
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "h"], [36.25, -39.75, 100]):
        book.active.append(row)
    book.save(workbook)
    ggxf_proj.transform(GEOID, workbook, workbook, force=True)
    assert openpyxl.load_workbook(workbook).active["C2"].value == pytest.approx(68.605)


@pytest.mark.parametrize("format", ["netcdf", "ggxf-csv"])
def test_an_export_replaces_its_own_input(format, tmp_path):
    path = tmp_path / ("model.ggxf" if format == "netcdf" else "model.yaml")
    ggxf_proj.export(GEOID, path, format=format)
    ggxf_proj.export(path, path, format=format, precision=0.001, force=True)
    assert ggxf_proj.validate(path).passed


@pytest.mark.parametrize("kind", ["tif", "nc", "gtx"])
def test_an_import_replaces_its_own_input(kind, build, tmp_path, monkeypatch):
    path = tmp_path / "grid.ggxf"
    if kind == "nc":
        ggxf_proj.export(GEOID, path, format="cf")
    elif kind == "tif":
        shutil.copyfile(next(f for f in build(GEOID).files if f.suffix == ".tif"), path)
    else:
        path.write_bytes(struct.pack(">4d2i4f", 36, -40, 1, 1, 2, 2, 31, 31, 32, 32))

    def without_privilege(*paths, **keywords):
        raise OSError(22, "A required privilege is not held by the client")

    monkeypatch.setattr(os, "symlink", without_privilege)
    crss = {"source_crs": 7912, "target_crs": 5714, "interpolation_crs": 9000}
    ggxf_proj.import_grid(path, path, content="geoidModel", force=True, **crss)
    assert ggxf_proj.validate(path).passed


@pytest.mark.slow
def test_a_model_is_installed_twice_and_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("PROJ_USER_WRITABLE_DIRECTORY", str(tmp_path / "proj"))
    for _ in range(2):
        ggxf_proj.install(GEOID)
    assert len(ggxf_proj.list_installed()) == 1
    ggxf_proj.uninstall("vale-geoid")
    assert not ggxf_proj.list_installed()
