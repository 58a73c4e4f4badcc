"""``ggxf-proj info``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import READ, Json, ModelFile
from ggxf_proj.cli.shared import command, print_json, warn


@command("info", "ggxf-proj info examples/vale-motion.yaml", READ)
def info(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Show a model's content, CRSs, grids and time functions."""
    from ggxf_proj.model.description import as_text

    content = ggxf_proj.info(file, **options)
    if json:
        print_json(content)
    else:
        print(as_text(content))
        warn(content["warnings"])
