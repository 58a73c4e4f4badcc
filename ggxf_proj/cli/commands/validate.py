"""``ggxf-proj validate``."""

from typing import Any

import ggxf_proj
from ggxf_proj.cli.options import CONTENT, FILE, Json, ModelFile
from ggxf_proj.cli.shared import command, exit_with


@command("validate", "ggxf-proj validate examples/vale-geoid.yaml", CONTENT, FILE)
def validate(file: ModelFile, json: Json = False, **options: Any) -> None:
    """Check a GGXF file against the standard.

    It applies the rules of Annex A of GGXF, and also warns of what would make coordinates wrong.
    The exit status is 1 if the file breaks a rule.
    """
    exit_with(ggxf_proj.validate(file, **options), json)
