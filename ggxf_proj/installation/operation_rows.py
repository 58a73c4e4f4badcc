"""The operations by which an auxiliary database leads PROJ to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ggxf_core.areas.boxes import WORLD
from ggxf_core.crs.identity import epsg_code, identified_epsg_code
from ggxf_core.quoting import printable
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.bundle.manifest import Manifest, OperationRecord
from ggxf_proj.installation.crs_rows import AUTHORITY, Code, Identify, PendingRows
from ggxf_proj.installation.downloads import lacking_their_files, online_rival
from ggxf_proj.installation.local_proj import Host
from ggxf_proj.installation.registration import CHAIN, OperationForProj, Side, in_all_units
from ggxf_proj.transformer.chains.ends import Heights

NO_RESULT = "No result outside the installed GGXF models"
"""The name of the operation that takes the place of PROJ's ballpark step, and always fails."""

_FAIL = "+proj=set +v_1=1e999 +v_2=1e999 +v_3=1e999"
_WORST_ACCURACY = 9999.0
"""Metres. EPSG's worst is 999, so PROJ tries every real operation first."""

_GEOID = {
    "method": ("EPSG", "9665"),
    "method_name": "Geographic3D to GravityRelatedHeight (gtx)",
    "grid_param": ("EPSG", "8666"),
    "grid_param_name": "Geoid (height correction) model file",
}
_OFFSET = {
    "method": ("EPSG", "1084"),
    "method_name": "Vertical Offset by Grid Interpolation (gtx)",
    "grid_param": ("EPSG", "8732"),
    "grid_param_name": "Vertical offset file",
}

_Ends = tuple[list[Code], list[Code]]
"""The source and the target: each one CRS, or a horizontal and a vertical one."""


@dataclass(frozen=True)
class Entry:
    """An installed model. Without a ``registration``, ``reason`` says why it has none."""

    manifest: Manifest
    record: InstallRecord
    registration: OperationForProj | None
    reason: str = ""
    variants: Sequence[OperationForProj] = ()
    """The same chain between other CRSs."""


def operation_name(name: str) -> str:
    return f"GGXF model {name}"


def add_model(rows: PendingRows, host: Host, entry: Entry) -> tuple[str, str] | None:
    """Returns the CRSs to give this PROJ, or None if the model is not registered for it."""
    manifest, how, operation = entry.manifest, entry.registration, entry.manifest.operation
    if how is None or operation is None or not host.can_run(manifest.oldest_proj):
        return None
    natural, stored = _natural_and_stored(rows, how, operation)
    code = _add_operation(rows, f"GGXF_{manifest.name}", manifest, how, natural)
    if stored != natural:
        _add_operation(rows, f"GGXF0_{manifest.name}", manifest, how, stored)
    for number, variant in enumerate(entry.variants, start=1):
        ends = _ends(rows, variant, operation, epsg_code)
        _add_operation(rows, f"GGXF{number}_{manifest.name}", manifest, variant, ends)
    if manifest.content == CHAIN and not how.heights_only:
        _add_failure_of_heights(rows, how, operation.area)
    for other, crss in lacking_their_files(host):
        if crss == {natural[0][-1], natural[1][-1]} and not how.grid:
            _supersede(rows, other, code)
    return _text(natural[0]), _text(natural[1])


def rival_online(host: Host, entry: Entry) -> str | None:
    """An operation that could outrank the model in this PROJ with the network on."""
    how, operation = entry.registration, entry.manifest.operation
    if how is None or operation is None or not host.can_run(entry.manifest.oldest_proj):
        return None
    with host.connected() as base:
        source, target = _natural_and_stored(PendingRows(base), how, operation)[0]
    return online_rival(host, source[-1], target[-1], operation.area, operation.accuracy)


def _natural_and_stored(
    rows: PendingRows, how: OperationForProj, operation: OperationRecord
) -> tuple[_Ends, _Ends]:
    """Users have stored the codes of release 0.1.0, which took only those that PROJ identifies."""
    stored = _ends(rows, how, operation, identified_epsg_code)
    natural = _ends(rows, how, operation, epsg_code)
    if natural[0] == natural[1]:  # The model tells apart two CRSs that EPSG takes for one.
        return stored, stored
    return natural, stored


def _ends(
    rows: PendingRows, how: OperationForProj, operation: OperationRecord, identify: Identify
) -> _Ends:
    def codes(side: Side) -> list[Code]:
        found = [rows.crs(part, operation.area, side.is_chosen, identify) for part in side.parts]
        whole = len(found) == 2 and not how.heights_only
        names = [part.name for part in side.parts]
        return [rows.compound(names, found, operation.area)] if whole else found

    return codes(how.source), codes(how.target)


def _add_operation(
    rows: PendingRows, key: str, manifest: Manifest, how: OperationForProj, ends: _Ends
) -> Code:
    (source, target), operation = ends, manifest.operation
    assert operation is not None
    columns: dict[str, object] = {
        "name": operation_name(manifest.name),
        "description": printable(manifest.title),
        "source_crs": source[-1],
        "target_crs": target[-1],
        "interpolation_crs": source[0] if len(source) == 2 else (None, None),
        "accuracy": operation.accuracy,
    }
    if manifest.content == CHAIN and not how.heights_only and operation.accuracy is None:
        # PROJ 9.1 may build several failing operations for a compound CRS, and tries only three.
        columns["accuracy"] = _WORST_ACCURACY - 1
    if how.grid:
        table = "grid_transformation"
        columns |= {"grid_name": how.grid, **(_OFFSET if len(source) == 2 else _GEOID)}
    else:
        table = "other_transformation"
        columns |= _method(how.pipeline)
    # Between EPSG's CRSs, PROJ looks under its own authority but not under a new one.
    code = rows.add(table, ("PROJ", key), **columns)
    rows.use_in(table, code, operation.area)
    if how.grid:
        _add_failures_of_compounds(rows, ends, operation.area)
    else:
        _add_failure(rows, source[-1], target[-1])
    return code


def _add_failures_of_compounds(rows: PendingRows, ends: _Ends, area: Sequence[float]) -> None:
    """For a model that is one of PROJ's own grids, and so serves a vertical CRS named alone.

    PROJ cannot choose between two operations to such a CRS, and would refuse it. So the failing one
    leads to each compound CRS instead: with the model's horizontal CRS, and with its projections.
    PROJ finds the compound that a user names, such as EPSG:6342+5703, by the names of its parts.
    """
    source, (position, heights) = ends
    verticals = [(rows.name_of(code), code) for code in (heights, *source[1:])]
    for name, horizontal in [(rows.name_of(position), position), *rows.projections_of(position)]:
        end, *start = (
            rows.compound((name, vertical), (horizontal, code), area)
            for vertical, code in verticals
        )
        _add_failure(rows, start[0] if start else source[0], end)


def _add_failure_of_heights(
    rows: PendingRows, how: OperationForProj, area: Sequence[float]
) -> None:
    """PROJ finds an operation on a compound CRS only from that very CRS.

    From another, such as one of its projections, it takes the heights apart from the position, and
    would pass them unchanged.
    """
    sides = how.source, how.target
    given, wanted = (Heights.of(side.parts[-1]) for side in sides)
    if given and wanted and not given.fit(wanted):
        for pair in product(*(in_all_units(side.parts[-1]) for side in sides)):
            one, other = (rows.crs(crs, area, False, epsg_code) for crs in pair)
            _add_failure(rows, one, other)


def _supersede(rows: PendingRows, old: Code, new: Code) -> None:
    table = "other_transformation"
    rows.add(
        "supersession",
        (AUTHORITY, "_".join([*old, *new])),
        superseded_table_name=table,
        superseded=old,
        replacement_table_name=table,
        replacement=new,
        source="PROJ",
        same_source_target_crs=1,
    )


def _add_failure(rows: PendingRows, source: Code, target: Code) -> None:
    """PROJ drops its ballpark step when a real operation without a grid covers the world.

    Models between the same CRSs share this one, since PROJ tries only three operations on a point.
    """
    source, target = sorted((source, target))
    code = "PROJ", "_".join(["GGXFNONE", *source, *target])
    columns = {"source_crs": source, "target_crs": target, "accuracy": _WORST_ACCURACY}
    rows.add("other_transformation", code, name=NO_RESULT, **columns, **_method(_FAIL))
    rows.use_in("other_transformation", code, WORLD)


def _method(pipeline: str) -> dict[str, object]:
    # Not PROJ's method PROJString: with it, 9.1 drops an operation that uses the null grid.
    name = f"PROJ-based operation method: {pipeline}"
    return {"method": (AUTHORITY, "pipeline"), "method_name": name}


def _text(codes: list[Code]) -> str:
    text = "+".join(f"{authority}:{code}" for authority, code in codes)
    return text.replace("+EPSG:", "+") if codes[0][0] == "EPSG" else text
