"""A user's own module named ``converters`` beside their script."""

import sys

import pytest
from running import EXAMPLES, tool

PROGRAM = f"""
ggxf_proj.import_grid({str(EXAMPLES / "vale-geoid.gxf")!r}, "vale.ggxf", content="geoidModel",
                      source_crs=7912, target_crs=5714)
height = ggxf_proj.Transformer.from_ggxf("vale.ggxf").transform(36.25, -39.75, 100)[2]
import converters
print(converters.MINE, round(height, 4))
"""


@pytest.mark.parametrize("first", ["", "import converters\n"])
@pytest.mark.parametrize("file", ["converters.py", "converters/__init__.py"])
@pytest.mark.slow
def test_both_work(tmp_path, file, first):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("MINE = 'mine'")
    (tmp_path / "script.py").write_text(f"{first}import ggxf_proj\n{PROGRAM}")
    done = tool(sys.executable, "script.py", cwd=tmp_path)
    assert done.stdout == "mine 68.605\n", done.stderr


def test_a_clash_that_goes_deeper_is_named(tmp_path):
    (tmp_path / "converters").mkdir()
    for name in ("__init__.py", "writers.py"):
        (tmp_path / "converters" / name).touch()
    (tmp_path / "script.py").write_text("import ggxf_proj")
    assert "hides ggxf-proj's package" in tool(sys.executable, "script.py", cwd=tmp_path).stderr
