"""``examples``: the files that the guides use, copied out of the package."""

import shutil
from pathlib import Path

from ggxf_proj.inputs.options import AnyPath
from ggxf_proj.runtime.storage import refuse_overwrite, replacing

_PACKAGE = Path(__file__).parent


def examples(folder: AnyPath, *, force: bool = False) -> list[Path]:
    """Copy the example files, which the guides use, into a folder.

    Parameters
    ----------
    folder : str or path-like
        It is made if it does not exist. The guides call it ``examples``.
    force : bool, default False
        Overwrite files that differ from the examples.

    Returns
    -------
    list of pathlib.Path
        The files in their new place.

    Raises
    ------
    OutputError
        If a file is in the way, or the folder cannot be written.

    Examples
    --------
    >>> import ggxf_proj
    >>> "vale-geoid.yaml" in [path.name for path in ggxf_proj.examples("mine")]
    True
    """
    # A wheel has them inside the package, and a clone beside it.
    own = _PACKAGE / "example_data"
    own = own if own.is_dir() else _PACKAGE.parent / "examples"
    files = sorted(path for path in own.rglob("*") if path.is_file())
    copies = {source: Path(folder) / source.relative_to(own) for source in files}
    new = {
        source: copy
        for source, copy in copies.items()
        if not (copy.is_file() and copy.read_bytes() == source.read_bytes())
    }
    for copy in new.values():
        refuse_overwrite(copy, force)
    for source, copy in new.items():
        with replacing(copy, force) as staged:
            shutil.copyfile(source, staged)
    return list(copies.values())
