"""The text of each argument and error that several public docstrings share."""

import re
import textwrap
from collections.abc import Iterator
from typing import TypeVar

_Documented = TypeVar("_Documented")

# Entries as numpydoc has them. Each is known by its first word, or by a key in square brackets.
_ENTRIES = """\
path : str or path-like
    The model: a GGXF file, any grid that imports without options, or a name in PROJ's folders.
force : bool, default False
    Overwrite files that are in the way.
dir : str or path-like, optional
    The folder of installed models. The default is PROJ's user folder.
grid_dir : str or path-like, optional
    Another folder in which to look for a YAML file's data files.
allow_outside : bool, default False
    Let a YAML file read data files from any local folder.
content : str, optional
    What a file labelled ``producerDefinedContent`` holds, such as "geoidModel".
group : str or list of str, optional
    Use only these groups of grids. The default is all of them.
reference_epoch : float, str or date, optional
    The epoch from which rates count, if the file does not say.
tolerance : float, default 0.0001
    How close PROJ must come to the standard's result, in metres.
proj_version : str, optional
    Use only what this release of PROJ has, such as "9.1".
name : str, optional
    The name of the bundle. The default is the file's name without its extension.
always_xy : bool, default False
    Put longitude or easting first, whatever the axis order of the CRS.
epoch : float, str or date, optional
    One epoch for all points, as a decimal year or a date such as "2025-01-01".
target_epoch : float, str or date, optional
    Move points from their own epoch to this one.
time_range : tuple of two epochs, optional
    The first and the last epoch that the pipeline accepts.
interpolation : {"bilinear", "biquadratic"}, optional
    Use this method instead of the producer's. The report gives the cost in accuracy.
layout : {"small", "balanced", "fast"}, default "balanced"
    Whether the written grids favour a small file or speed. With ``plain`` it is "small".
bbox : sequence of float, optional
    Keep only what this box needs: west, south, east and north, in degrees.
plain : bool, default False
    Use files of the kind that PROJ-data takes, and one step that reads them. The report's
    ``departures`` say where that step differs from the standard.
source_crs : str, int or pyproj.CRS, optional
    A CRS that stands for the file's own source CRS, such as "EPSG:6319".
target_crs : str, int or pyproj.CRS, optional
    A CRS that stands for the file's own target CRS.
from_crs : str, int or pyproj.CRS, optional
    The CRS of your points, on any datum, if it is not the model's.
to_crs : str, int or pyproj.CRS, optional
    The CRS of the results, on any datum, if it is not the model's.
then : path or list of paths, optional
    Models to apply next, each in the direction that its CRSs imply.
via : str or list of str, optional
    The operation to use for a change of reference frame, such as "EPSG:9083".
inverse : bool, default False
    Apply the first model from its target CRS to its source CRS.
[coordinates] x, y : float or array-like
    The coordinates, in the order and units of the interpolation CRS or of ``from_crs``.
    That usually means that ``x`` is the latitude and ``y`` the longitude, in degrees.
[third] z : float or array-like, optional
    The third coordinate, only for three-dimensional grids and geocentric coordinates.
[sample_epoch] epoch : float, str or date, optional
    The epoch, as a decimal year or a date, at which to add rates and apply time functions.
[sample_target_epoch] target_epoch : float, str or date, optional
    Give the change from ``epoch`` to this epoch, with its uncertainty.
parameters : list of str, optional
    The parameters to give. The default is all of them.
[values] dict of str to float or numpy.ndarray
    Each parameter in the file's unit and the points' shape, with NaN where it is undefined.
columns : list of str or int, optional
    The names or numbers of the coordinates' columns, in axis order unless the headings say,
    and then the epoch's.
order : str, optional
    The columns of a file without a header, as letters such as "PNEZD".
height_unit : {"m", "ft", "us-ft"}, optional
    The unit of heights, where the file does not state it.
angles : {"packed", "decimal"}, optional
    Whether a plain number is DD.MMSS or degrees.
west_positive : bool, default False
    Longitudes count westward.
decimals : int, optional
    The number of decimals to write.
status : bool, default False
    Add a column that says "ok", or why the point failed.
encoding : str, optional
    The code page of a text file, such as "cp1250".
sheet : str, optional
    The sheet of a workbook in which several hold points.
announce : callable, optional
    It is called with each note as soon as that is known, and with what was understood of
    the file before the first row is written. ``Tally.notes`` holds them all, in full.
verbose : bool, default False
    Announce the notes in full, with the explanations that never change.
format : {"netcdf", "yaml", "ggxf-csv", "cf"}, optional
    By default ``.ggxf`` is GGXF netCDF, ``.yaml`` is GGXF YAML and ``.nc`` is CF netCDF.
compress : bool, default False
    Deflate the variables of a netCDF file.
precision : float, optional
    Round and pack the values to this step, in each parameter's own unit.
radians : bool, default False
    Take and give angles in radians instead of degrees.
errcheck : bool, default False
    Raise ``ProjError`` wherever a finite, unmasked point has no result, even if PROJ is
    silent.
direction : pyproj.enums.TransformDirection or str, default "FORWARD"
    "INVERSE" goes from the target CRS to the source CRS.
pretty : bool, default False
    Spread the text over indented lines.
InputError
    If a file is missing, damaged or not what it should be.
OptionError
    If an argument is wrong, or one that the file needs is missing.
EpochError
    If the model depends on time, and the points have no epoch.
UnsupportedError
    If PROJ cannot run the model within the tolerance.
OutputError
    If a file cannot be written, or would overwrite something.
VerificationError
    If PROJ's results fail the verification. Nothing is kept.
[ProjError] pyproj.exceptions.ProjError
    If ``errcheck`` is set, and a point has no result.
"""
_TEXTS = {
    match[1] or match[3]: match[2]
    for match in re.finditer(r"^(?:\[(\w+)\] )?((\w+).*(?:\n    .*)+)", _ENTRIES, re.MULTILINE)
}
_GROUPS = {
    "read_options": "content group reference_epoch grid_dir allow_outside",
    "build_options": "tolerance proj_version name always_xy epoch target_epoch time_range "
    "interpolation layout bbox plain read_options",
    "chain_options": "from_crs to_crs then via inverse",
    "sample_options": "sample_epoch sample_target_epoch parameters always_xy from_crs via",
    "table_options": "columns order height_unit angles west_positive decimals status encoding "
    "sheet",
}


def shared_texts(documented: _Documented) -> _Documented:
    """Replace each line such as ``{path read_options}`` in a docstring with those entries."""
    if documented.__doc__:  # python -OO leaves docstrings out.
        documented.__doc__ = re.sub(r"(?m)^( *)\{([\w ]+)\}$", _spliced, documented.__doc__)
    return documented


def _spliced(line: re.Match[str]) -> str:
    return textwrap.indent("\n".join(_texts_of(line[2])), line[1])


def _texts_of(keys: str) -> Iterator[str]:
    for key in keys.split():
        if key in _GROUPS:
            yield from _texts_of(_GROUPS[key])
        else:
            yield _TEXTS[key]
