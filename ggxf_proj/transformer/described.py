"""The half of ``Transformer`` that describes, compares and prints, as pyproj's does."""

import re
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import pyproj
from pyproj.aoi import AreaOfUse
from pyproj.enums import ProjVersion, WktVersion

from ggxf_core.forks import between_forks
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.resolved import READ_BY_PROJ, pinned
from ggxf_proj.conversion.cache import lasting_folder
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.runtime.cache_folder import key_of
from ggxf_proj.transformer import definitions, metadata
from ggxf_proj.transformer.chains.chain import Chain, Pin
from ggxf_proj.transformer.loaded_chain import LoadedChain


class DescribedTransformer(pyproj.Transformer):
    """PROJ knows only a bare pipeline over temporary files, so the answers come from the chain."""

    bundles: tuple[Bundle, ...]
    _loaded: LoadedChain
    _lasting_folders: tuple[Path, ...] = ()

    @property
    def _chain(self) -> Chain:
        return self._loaded.chain

    def __eq__(self, other: object) -> bool:
        if isinstance(other, DescribedTransformer):
            return self._identity == other._identity and self._crss == other._crss
        return (
            isinstance(other, pyproj.Transformer) and self._lasting().definition == other.definition
        )

    def __hash__(self) -> int:
        return hash(self._identity)

    def is_exact_same(self, other: Any) -> bool:
        """Tell whether another transformer is equal to this one, and has the same description.

        Parameters
        ----------
        other : pyproj.Transformer
            The transformer to compare with.

        Returns
        -------
        bool
            Whether both run the same steps on the same grids, under the same description.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> transformer.is_exact_same(transformer)
        True
        """
        if isinstance(other, DescribedTransformer):
            return self == other and self.description == other.description
        return self._lasting().is_exact_same(other)

    @cached_property
    def _identity(self) -> str:
        return key_of(self._chain.pipeline(), *map(_content_key, self.bundles))

    @property
    def steps(self) -> list[str]:
        """Each model and each change of frame in turn, by name and code, with its accuracy."""
        return self._chain.steps()

    @property
    def notes(self) -> list[str]:
        """What the commands print about the chain and its models."""
        return [*self._loaded.notes, *self._chain.area_notes()]

    @cached_property
    def _crss(self) -> tuple[pyproj.CRS, pyproj.CRS]:
        return metadata.crss_of(self._chain)

    @property
    def source_crs(self) -> pyproj.CRS:
        """The CRS of the input, with its heights, and its axes in the order of the coordinates."""
        return self._crss[0]

    @property
    def target_crs(self) -> pyproj.CRS:
        """The CRS of the results, with its heights, and its axes in their order."""
        return self._crss[1]

    @property
    def area_of_use(self) -> AreaOfUse:  # type: ignore[override]
        """The extent that the grids of all the models share, in degrees."""
        west, south, east, north = definitions.shared_area(self._chain)
        return AreaOfUse(west, south, east, north, name="The extent of the model's grids.")

    @property
    def accuracy(self) -> float:
        """The sum of the stated accuracies in metres, or -1 if a step states none."""
        return -1.0 if self._chain.accuracy is None else float(self._chain.accuracy)

    @property
    def description(self) -> str:
        """The titles of the models."""
        return metadata.title_of(self._chain)

    @property
    def remarks(self) -> str | None:  # type: ignore[override]
        """The lines of ``notes``, or None if there are none."""
        return "\n".join(self.notes) or None

    @property
    def scope(self) -> str:
        """Where the operation comes from, as its WKT says."""
        return "Converted from GGXF by ggxf-proj."

    @property
    def operations(self) -> Any:
        """Each model and change of frame as a ``CoordinateOperation``. One model has no parts."""
        if len(self.steps) == 1:
            return super().operations
        return metadata.operations_of(self._chain, self._lasting_pins())

    def get_last_used_operation(self) -> Self:
        """Give the operation that was last used, which is the same for all points.

        Returns
        -------
        Transformer
            This transformer.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> transformer.get_last_used_operation() is transformer
        True
        """
        return self

    @property
    def definition(self) -> str:
        """The pipeline, naming files that last until the cache is cleared."""
        # PROJ's own leaves out the quotes around a path with a space, and so would not run.
        text = self._chain.pipeline(self._lasting_pins())
        return re.sub(r'("[^"]*")|(?<!\S)\+', lambda match: match[1] or "", text)

    @shared_texts
    def to_proj4(
        self, version: ProjVersion | str = ProjVersion.PROJ_5, pretty: bool = False
    ) -> str:
        """Give the pipeline as a PROJ string that plain pyproj runs on this machine.

        The text works after this process has ended. It names files in the cache's folder
        ``pipelines``, which stay until the cache is cleared. To give a pipeline to someone else,
        use ``convert``.

        PROJ cannot be relied on to read a path that holds ``#``, ``;``, ``,`` or ``"``. If the
        cache's has one, ``pipelines`` goes in the default cache, or failing that in the temporary
        folder.

        Parameters
        ----------
        version : pyproj.enums.ProjVersion or str, optional
            The style of the string. The default is that of PROJ 5 and later.
        {pretty}

        Returns
        -------
        str
            The pipeline.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> import pyproj
        >>> plain = pyproj.Transformer.from_pipeline(transformer.to_proj4())
        >>> round(plain.transform(36.25, -39.75, 100.0)[2], 4)
        68.605
        """
        return self._lasting().to_proj4(version, pretty)

    @shared_texts
    def to_wkt(self, version: WktVersion | str = WktVersion.WKT2_2019, pretty: bool = False) -> str:
        """Give the operation as WKT, with its CRSs, area and accuracy, and ``to_proj4``'s files.

        Parameters
        ----------
        version : pyproj.enums.WktVersion or str, default "WKT2_2019"
            The version of WKT.
        {pretty}

        Returns
        -------
        str
            The WKT.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> transformer.to_wkt().split(",")[0]
        'COORDINATEOPERATION["Vale geoid (fictional)"'
        """
        return self._lasting(described=True).to_wkt(version, pretty)

    @shared_texts
    def to_json(self, pretty: bool = False, indentation: int = 2) -> str:
        """Give what ``to_wkt`` gives, as PROJJSON.

        Parameters
        ----------
        {pretty}
        indentation : int, default 2
            The spaces for each level, if ``pretty`` is set.

        Returns
        -------
        str
            The PROJJSON.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> import json
        >>> json.loads(transformer.to_json())["name"]
        'Vale geoid (fictional)'
        """
        return self._lasting(described=True).to_json(pretty, indentation)

    def to_json_dict(self) -> dict[str, Any]:
        """Give what ``to_json`` gives, as a dictionary.

        Returns
        -------
        dict
            The PROJJSON.

        Examples
        --------
        >>> import ggxf_proj
        >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
        >>> transformer.to_json_dict()["name"]
        'Vale geoid (fictional)'
        """
        return self._lasting(described=True).to_json_dict()

    def _lasting(self, described: bool = False) -> pyproj.Transformer:
        """A plain transformer over files that outlast this one."""
        pins = self._lasting_pins()
        text = metadata.projjson_of(self._chain, pins) if described else self._chain.pipeline(pins)
        with between_forks:
            return pyproj.Transformer.from_pipeline(text)

    def _lasting_pins(self) -> list[Pin]:
        if not self._lasting_folders or not all(path.is_dir() for path in self._lasting_folders):
            keys = map(_content_key, self.bundles)
            self._lasting_folders = tuple(map(lasting_folder, keys, self._loaded.resolved))
        return [partial(pinned, folder) for folder in self._lasting_folders]


def _content_key(bundle: Bundle) -> str:
    files = bundle.manifest.files
    return key_of({name: files[name] for name in files if name.endswith(READ_BY_PROJ)})
