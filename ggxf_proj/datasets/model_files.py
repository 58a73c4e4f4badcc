"""The files that a job's models consist of, which no output may replace."""

from collections.abc import Iterable
from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_core.quoting import printable
from ggxf_proj.bundle.manifest import SUFFIX
from ggxf_proj.inputs.opening import opened
from ggxf_proj.transformer.chains.route import Route, as_bundle, ggxf_path


def refuse_model_files(outputs: Iterable[Path], route: Route) -> None:
    """Whatever ``--force`` says."""
    existing = [path for path in outputs if path.is_file()]
    if not existing:
        return
    for model, options in route.models():
        if path := ggxf_path(model):
            with opened(path, options) as (document, _):
                files = [Path(path), *document.data_files()]
        else:
            bundle = as_bundle(model)
            names = [*bundle.manifest.files, bundle.name + SUFFIX]
            files = [bundle.directory / name for name in names]
        for output in existing:
            if any(file.exists() and output.samefile(file) for file in files):
                role = "a model" if path and output.samefile(path) else "part of a model"
                raise OutputError(printable(f"{output}: this is {role}: give another name"))
