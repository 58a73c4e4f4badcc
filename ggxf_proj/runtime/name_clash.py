"""Our top-level package ``converters``, when the user has a module of that common name.

Python looks beside the running script first, and would find theirs. But it looks for
``converters.writers.geotiff`` only in ``converters.writers``, if that is imported already. So our
two subpackages are entered under their usual names, and ``converters`` itself stays the user's.
"""

import sys
from importlib import util
from pathlib import Path


def reach_converters() -> None:
    ours = Path(__file__).parents[2] / "converters"
    found = sys.modules.get("converters") or util.find_spec("converters")
    origin = getattr(found, "__file__", None) or getattr(found, "origin", None)
    if not origin or Path(origin).parent.resolve() == ours.resolve():
        return
    for name in ("writers", "importers"):
        theirs = Path(origin).parent
        if theirs.name == "converters" and any(theirs.glob(f"{name}*")):
            raise ImportError(f"{theirs} hides ggxf-proj's package converters.{name}: rename it")
        spec = util.spec_from_file_location(f"converters.{name}", ours / name / "__init__.py")
        assert spec and spec.loader
        spec.loader = util.LazyLoader(spec.loader)  # The importers are slow to load.
        sys.modules[spec.name] = module = util.module_from_spec(spec)
        spec.loader.exec_module(module)
