"""Each group as a labelled Geodetic TIFF in its true CRS, in PROJ's usual form if it has one.

The pipeline reads this file where that keeps the promise. Other software can use it in any case.
"""

from dataclasses import replace

from ggxf_core.crs.axes import UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Group
from proj_pipelines.accuracy.storage_rounding import storage_error
from proj_pipelines.chosen_crs import with_crs_tags
from proj_pipelines.content_types import CONTENT_TYPES
from proj_pipelines.content_types.content_type import TiffType
from proj_pipelines.grids.components import is_exact_in_32_bits
from proj_pipelines.grids.grid_space import common_space
from proj_pipelines.grids.subgrids import lay_out, lay_out_in_crs
from proj_pipelines.plan import Band, GridFile
from proj_pipelines.plan_builder import PlanBuilder

_DEFMODEL_UNCERTAINTIES = {
    "displacementHorizontalUncertainty": "horizontal_uncertainty",
    "displacementUpUncertainty": "vertical_uncertainty",
}


def add_standalone_grids(
    builder: PlanBuilder, shift: Shift | None, labels: dict[Group, str], components: list[Component]
) -> None:
    dataset = builder.dataset
    by_group = {component.group: component for component in components}
    shared = _crs_metadata(dataset) if shift else {}
    for group, label in labels.items():
        component = by_group.get(group)
        whole = Component(group)
        space = common_space(whole.geometries)
        tiff_type = None
        bands: list[Band] = []
        if shift and component and all(g.east_axis is not None for g in whole.geometries):
            axes = {term.axis for term in component.terms}
            if tiff_type := CONTENT_TYPES[dataset.content].tiff_type(shift, axes):
                bands = _conventional_bands(builder, tiff_type, component)
        bands += _other_bands(dataset, group, bands)
        bands, method = _with_methods(group, bands)
        metadata = shared | {"ggxf_content": dataset.content, "interpolation_method": method}
        if tiff_type:
            bands, described = _described(tiff_type, bands)
            metadata |= described
        if tiff_type and space and space.is_map:
            biquadratic = tiff_type.operator == "vgridshift" and group.method == "biquadratic"
            operator = "gridshift" if biquadratic else tiff_type.operator
            subgrids = lay_out(group.grids, space, operator)
        else:
            subgrids = lay_out_in_crs(group.grids, dataset.interpolation)
        file = GridFile(
            name=builder.file_name(".tif", label),
            description=dataset.title + (f": {group.name}" if label else ""),
            crs=dataset.interpolation.horizontal,
            bands=tuple(bands),
            subgrids=subgrids,
            metadata=metadata,
            dtype=_dtype(builder, group, component, bands),
            interleaved=tiff_type is not None and len(tiff_type.bands) > 1,
            group=group.name,
        )
        builder.grids[file.name] = builder.standalone[group] = file


def _conventional_bands(
    builder: PlanBuilder, tiff_type: TiffType, component: Component
) -> list[Band]:
    terms = {term.axis: term for term in component.terms}
    bands = []
    for known in tiff_type.bands:
        band = Band(known.name, known.unit, None, metadata=known.metadata)
        if term := terms.get(known.axis):
            band = replace(band, parameter=term.parameter, scale=term.scale * known.scale)
            takes_constant = known.name in ("easting_offset", "northing_offset")
            if takes_constant and _loses_digits(builder, component):
                constant = float(round(builder.statistics(component, term).middle * term.scale))
                metadata = {**known.metadata, "constant_offset": repr(constant)}
                band = replace(band, constant=constant, metadata=metadata)
        bands.append(band)
    return bands


def _other_bands(dataset: Dataset, group: Group, known: list[Band]) -> list[Band]:
    """Uncertainties under PROJ's names for them, and anything else under its own."""
    accuracy_of = {f"{band.parameter}Uncertainty": band for band in known}
    bands = []
    for name in group.parameters:
        if name in (band.parameter for band in known):
            continue
        parameter = dataset.parameters[name]
        band = Band(name, parameter.unit.name, name)
        base = accuracy_of.get(name)
        if known and name in _DEFMODEL_UNCERTAINTIES:
            band = replace(band, name=_DEFMODEL_UNCERTAINTIES[name])
        elif base is not None and base.parameter is not None:
            band = replace(band, name=f"{base.name}_accuracy")
            if parameter.unit == dataset.parameters[base.parameter].unit:
                band = replace(band, unit=base.unit, scale=abs(base.scale))
        if parameter.uncertainty_measure:
            band = replace(band, metadata={"uncertainty_measure": parameter.uncertainty_measure})
        bands.append(band)
    return bands


def _with_methods(group: Group, bands: list[Band]) -> tuple[list[Band], str]:
    """The method that the file is labelled with. A band that is read otherwise has its own."""
    methods = {group.method_of(name) for name in group.parameters}
    if len(methods) == 1:
        return bands, methods.pop()
    labelled = []
    for band in bands:
        if own := group.parameter_methods.get(band.parameter or ""):
            band = replace(band, metadata={**band.metadata, "interpolation_method": own})
        labelled.append(band)
    return labelled, group.method


def _described(tiff_type: TiffType, bands: list[Band]) -> tuple[list[Band], dict[str, str]]:
    metadata = {"TYPE": tiff_type.type, **tiff_type.metadata}
    if tiff_type.operator == "defmodel":
        held = [name in (band.name for band in bands) for name in _DEFMODEL_UNCERTAINTIES.values()]
        kinds = {(True, True): "3D", (True, False): "HORIZONTAL", (False, True): "VERTICAL"}
        metadata["UNCERTAINTY_TYPE"] = kinds.get((held[0], held[1]), "NONE")
        if len(bands) == 2 and tiff_type.bands[0].axis == UP:
            # ``defmodel`` reads a height from one band or from three or more, never from two.
            bands = [*bands, Band("unused", "metre", None)]
    return bands, metadata


def _loses_digits(builder: PlanBuilder, component: Component) -> bool:
    return storage_error(builder, component.steady()) > builder.settings.tolerance / 2


def _dtype(
    builder: PlanBuilder, group: Group, component: Component | None, bands: list[Band]
) -> str:
    if component is not None:
        is_too_coarse = _loses_digits(builder, component) and not any(b.constant for b in bands)
        return "float64" if is_too_coarse else "float32"
    # Content of unknown meaning keeps all the digits that it came with.
    unknown = builder.dataset.content == "producerDefinedContent"
    exact = not unknown or all(is_exact_in_32_bits(group.grids, name) for name in group.parameters)
    return "float32" if exact else "float64"


def _crs_metadata(dataset: Dataset) -> dict[str, str]:
    ends = {"source": dataset.source, "target": dataset.target}
    return with_crs_tags({}, {role: axes.crs for role, axes in ends.items() if axes})
