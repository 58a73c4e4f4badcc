"""Every projected CRS of the EPSG database against plain pyproj. It takes minutes: ask for it."""

import os
from collections import defaultdict

import epsg_crss
import pytest
from running import TENTH_MM

import ggxf_proj

pytestmark = pytest.mark.skipif(
    not os.environ.get("GGXF_PROJ_EVERY_CRS"), reason="runs if GGXF_PROJ_EVERY_CRS is set"
)


def outcome(case, model, always_xy, end):
    try:
        error = case.error(model, always_xy, end)
    except ggxf_proj.GgxfError as refusal:
        if case.projection(always_xy) is None:
            return f"refused, as by pyproj: {case.method}"
        if "install a newer pyproj" in str(refusal):
            return f"refused, since this PROJ computes it wrongly: {case.method}"
        return f"wrongly refused: {refusal}"
    return "agreed" if error <= TENTH_MM else "wrong"


@pytest.mark.parametrize(("always_xy", "end"), [(True, "from_crs"), (False, "to_crs")])
def test_every_projected_crs(tmp_path, always_xy, end):
    codes = defaultdict(list)
    for case in epsg_crss.cases("PROJECTED_CRS"):
        codes[outcome(case, case.model_in(tmp_path), always_xy, end)].append(case.code)
    print(f"\n{sum(map(len, codes.values())):5} run with {end} and always_xy={always_xy}")
    for result, found in sorted(codes.items()):
        print(f"{len(found):5} {result} (such as {found[0]})")
    assert len(codes["agreed"]) > 5000
    assert not {result: found for result, found in codes.items() if result.startswith("wrong")}
