"""A big model is hashed once, and again whenever it has changed."""

import os

import pytest
from models import box, geoid, group

import ggxf_proj
from ggxf_proj.conversion import cache


def test_a_change_that_keeps_size_and_date_is_noticed(save, tmp_path, monkeypatch):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "WORTH_REMEMBERING", 0)
    monkeypatch.setattr(cache, "_SETTLED", -1)
    for value in (1.0, 2.0):
        path = save(geoid(group(box(40, 10, 42, 13, lambda *_, v=value: [v]))))
        os.utime(path, (1e9, 1e9))
        first, second = (ggxf_proj.Transformer.from_ggxf(path) for _ in range(2))
        assert first.bundle.directory == second.bundle.directory
        assert second.transform(41, 11, 0)[2] == pytest.approx(-value)
    assert (tmp_path / "cache" / cache.DIGESTS).exists()
    ggxf_proj.clear_cache()
    assert not list((tmp_path / "cache").iterdir())
