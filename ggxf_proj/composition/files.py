"""A composed grid as a file, and that file's values as another reader finds them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from converters.importers.assembly import assemble
from converters.importers.source import Choices, SourceGroup, in_degrees
from converters.writers.controller_grids import FORMATS, NodeGrid
from converters.writers.credit import copyright_notice, licence
from ggxf_core.arrays import Floats
from ggxf_core.crs.identity import with_registered_parts
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_proj.composition.correction import Correction, rise
from ggxf_proj.composition.spacing import Fit
from ggxf_proj.conversion.converting import convert
from ggxf_proj.exchange.generated_points import generate_check_points
from ggxf_proj.exchange.writing import OutputFormat
from ggxf_proj.runtime.storage import scratch_folder
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import Route, stage_of
from ggxf_proj.transformer.loaded_chain import LoadedChain
from proj_pipelines.plan import Affine, Band, Subgrid

_LABELLED = (".ggxf", ".yaml", ".tif")
_CHECK_POINTS = 10


def require_format(output: Path, is_offset: bool = False, holes: int = 0) -> None:
    """Refuse an extension that is unknown, or whose format cannot hold the grid."""
    suffix = output.suffix.lower()
    fitting = [*_LABELLED]
    for extension, format in FORMATS.items():
        if (format.holds_offsets or not is_offset) and (format.holds_holes or not holes):
            fitting.append(extension)
    if suffix in fitting:
        return
    if suffix not in FORMATS:
        cause = "its extension names no format"
    elif is_offset and not FORMATS[suffix].holds_offsets:
        cause = "a controller would take it for a geoid, and this chain gives an offset"
    else:
        cause = f"{FORMATS[suffix].name} cannot hold holes, and {holes:,} nodes have no value"
    raise OptionError(f"{output}: {cause}: use {', '.join(fitting)}")


def write_and_read(
    path: Path, fit: Fit, correction: Correction, sources: Sequence[Dataset], places: Floats
) -> tuple[Floats, str]:
    """Write the file. Returns its values at the places, and who read them."""
    lattice, suffix = fit.lattice, path.suffix.lower()
    if format := FORMATS.get(suffix):
        grid = NodeGrid(
            name=path.stem,
            south=lattice.south,
            west=lattice.west,
            latitude_step=lattice.latitude_step,
            longitude_step=lattice.longitude_step,
            values=np.asarray(fit.values, np.float32),
            is_geoid=correction.is_geoid,
        )
        format.write(grid, path)
        return format.sample(path, places[0], places[1]), format.reader
    dataset = _as_model(path, fit, correction, sources)
    with scratch_folder() as folder:
        model = folder / "composed.ggxf" if suffix == ".tif" else path
        output_format = OutputFormat.of(model, None, compress=False, precision=None)
        points = generate_check_points(dataset, _CHECK_POINTS, output_format.format == "netcdf")
        attributes = {**dataset.attributes, "checkPoints": points}
        output_format.write(replace(dataset, attributes=attributes), model)
        bundle = convert(model, folder / "bundle", plain=suffix == ".tif")
        if suffix != ".tif":
            loaded = LoadedChain(join([stage_of(bundle)], Route(model=bundle)), [bundle])
            read = correction.sign * rise(loaded, *places)
            del loaded  # PROJ must close the grid before its folder goes.
            return read, "PROJ, after conversion"
        (tiff,) = bundle.directory.glob("*.tif")
        path.write_bytes(tiff.read_bytes())
        step = pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{tiff}" +multiplier=1')
        read = step.transform(places[0], places[1], np.zeros_like(places[0]))[2]
        del step
        return read, "PROJ"


def _as_model(path: Path, fit: Fit, correction: Correction, sources: Sequence[Dataset]) -> Dataset:
    lattice, chain, from_north = fit.lattice, correction.chain, fit.values[::-1]
    affine = Affine(lattice.west, lattice.box[3], lattice.longitude_step, -lattice.latitude_step)
    subgrid = Subgrid(
        "composed", lattice.columns, lattice.rows, affine, lambda _, *window: from_north[window]
    )
    start = chain.source.crs if correction.is_geoid else chain.source.crs.sub_crs_list[1]
    crss = {
        "source": with_registered_parts(start),
        "target": with_registered_parts(chain.target.crs.sub_crs_list[1]),
        "interpolation": chain.source.axes.horizontal,
    }
    group = SourceGroup("composed", (Band(unit="metre"),), (subgrid,))
    choices = Choices(
        content="geoidModel" if correction.is_geoid else "verticalOffsets",
        parameters=("geoidHeight" if correction.is_geoid else "heightOffset",),
        crss=crss,
        unit="metre",
        metadata=_header(fit, correction, sources),
    )
    return assemble([in_degrees(path, "composed", group)], choices)[0]


def _header(fit: Fit, correction: Correction, sources: Sequence[Dataset]) -> dict[str, Any]:
    chain, epoch = correction.chain, correction.route.year(correction.chain.stages)
    error = fit.probes.worst
    when = "" if epoch is None else f" at epoch {epoch:.7g}"
    credits = (f"{source.title}: {copyright_notice(source)}" for source in sources)
    header = {
        "title": f"{chain.source.heights} to {chain.target.heights} on "
        f"{chain.source.axes.horizontal.name}{when}",
        "abstract": f"Composed by ggxf-proj{when}. {'. '.join(chain.steps())}. Read bilinearly, "
        f"it was found within {error * 1000:.2f} mm of that chain. {' '.join(credits)}",
        "partyName": "; ".join(dict.fromkeys(filter(None, (s.text("partyName") for s in sources)))),
        "license": "; ".join(dict.fromkeys(filter(None, map(licence, sources)))),
        "operationAccuracy": chain.accuracy and round(chain.accuracy + error, 4),
    }
    return {key: value for key, value in header.items() if value}
