"""The hidden record beside each output of a batch, by which a rerun knows what is finished."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ggxf_core.location import reading
from ggxf_proj.datasets.kinds import kind_of
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.runtime.cache_folder import key_of
from ggxf_proj.runtime.storage import sha256_of
from ggxf_proj.verification.second_opinion.check import Check

_FORMAT_VERSION = 2
"""Format 1 lacks ``check``, ``evidence`` and ``seal``."""
_FOR_SUFFIX = ".shx .dbf .prj .cpg .qix .sbn .sbx .tfw .tifw .wld .hdr .lax".split()
_AFTER_NAME = (".aux.xml", ".msk", ".ovr", ".xml", "-wal")


@dataclass(frozen=True, kw_only=True)
class BatchRecord:
    """``key`` stands for the input's bytes, the models and the options."""

    source: str
    key: str
    files: dict[str, str]
    """Each file that was written, with its SHA-256."""
    points: int
    failures: dict[str, int]
    messages: list[str]
    notes: list[str]
    check: dict[str, Any] = field(default_factory=dict)
    evidence: dict[str, Any] = field(default_factory=dict)
    """What a report says of the file."""

    @classmethod
    def beside(cls, output: Path) -> "BatchRecord | None":
        """None if there is none, or if it cannot be read. The output then counts as foreign."""
        try:
            content = json.loads(record_path(output).read_bytes())
            if content.pop("format_version") not in (1, _FORMAT_VERSION):
                return None
            # A report repeats these two, so they count only if they are as they were written.
            sealed = {name: content.pop(name, None) for name in ("check", "evidence")}
            if content.pop("seal", None) == key_of(*sealed.values()):
                content |= sealed
            record = cls(**content)
            texts = [*record.files, *record.files.values(), *record.messages, *record.notes]
            counts = [record.points, *record.failures.values()]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        if not all(isinstance(text, str) for text in texts) or set(map(type, counts)) != {int}:
            return None
        has_plain_names = all(Path(name).name == name for name in record.files)
        return record if has_plain_names and output.name in record.files else None

    def write(self, output: Path) -> None:
        content = {"format_version": _FORMAT_VERSION, **asdict(self)}
        content["seal"] = key_of(self.check, self.evidence)
        record_path(output).write_text(json.dumps(content, indent=2) + "\n", "ascii")

    def unchanged(self, folder: Path) -> set[str]:
        """The files that are still as they were written."""
        present = (name for name in self.files if (folder / name).is_file())
        return {name for name in present if sha256_of(folder / name) == self.files[name]}

    @property
    def tally(self) -> Tally:
        counts = self.points, Counter(self.failures), self.messages, self.notes
        return Tally(*counts, check=Check(**self.check), evidence=self.evidence)


def output_of(source: Path, folder: Path) -> Path:
    """An output has its input's name, unless that would promise a format which it is not in."""
    rename = getattr(kind_of(source, may_refuse=False).module, "output_name", None)
    return folder / str(rename(source) if rename else source.name)


def record_path(output: Path) -> Path:
    return output.with_name(f".{output.name}.ggxf-proj.json")


def side_cars(source: Path) -> list[Path]:
    """The files beside an input that belong to it, such as a Shapefile's attributes."""
    suffixes = [*_FOR_SUFFIX, *(suffix.upper() for suffix in _FOR_SUFFIX)]
    names = [source.stem + suffix for suffix in suffixes]
    names += [source.name + ending for ending in _AFTER_NAME]
    paths = (source.parent / name for name in names if name != source.name)
    return [path for path in paths if path.is_file()]


def input_digests(source: Path) -> dict[str, str]:
    with reading(source):
        return {path.name: sha256_of(path) for path in (source, *side_cars(source))}
