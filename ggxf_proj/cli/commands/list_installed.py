"""``ggxf-proj list``."""

from dataclasses import asdict

import ggxf_proj
from ggxf_core.quoting import printable
from ggxf_proj.cli.options import Folder, Json
from ggxf_proj.cli.shared import command, print_json, say


@command("list", "ggxf-proj list --dir models")
def list_installed(dir: Folder = None, json: Json = False) -> None:
    """List the installed models, with the CRSs to give PROJ."""
    models = ggxf_proj.list_installed(dir=dir)
    if json:
        print_json([asdict(model) for model in models])
        return
    if not models:
        say("No model is installed.")
    for model in models:
        print(printable(f"{model.name}: {model.title} ({model.content or 'unreadable'})"))
        for proj, (source, target) in model.crss.items():
            print(f"  {proj}: {source} to {target}")
        for problem in model.problems:
            print(f"  {printable(problem)}")
