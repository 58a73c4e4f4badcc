"""One file of a batch. It may run twice, as when a worker dies, and then does no harm."""

from dataclasses import asdict, dataclass
from pathlib import Path

from ggxf_core.errors import GgxfError, OutputError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable
from ggxf_proj.datasets.batch.outcomes import Outcome, naming
from ggxf_proj.datasets.batch.records import BatchRecord, input_digests, output_of, record_path
from ggxf_proj.datasets.driver import Job, write_output
from ggxf_proj.datasets.kinds import kind_of
from ggxf_proj.datasets.tally import FailedPointsError
from ggxf_proj.runtime.cache_folder import key_of
from ggxf_proj.runtime.progress import hidden_bars
from ggxf_proj.runtime.storage import refuse_overwrite, replacing, settle
from ggxf_proj.verification.second_opinion.comparison import MismatchError


@dataclass(frozen=True)
class Task:
    """What is done to each file. ``settings`` stands for the models and the options."""

    job: Job
    folder: Path
    settings: str

    def run(self, source: Path) -> Outcome:
        try:
            with hidden_bars():
                return self._run(source)
        except Exception as error:  # Whatever a library makes of one file, the others go on.
            return failure(source, error)

    def _run(self, source: Path) -> Outcome:
        if source.exists() and not (source.is_file() or source.is_dir()):
            raise FileLocation(source).error("this is not a regular file")
        output = output_of(source, self.folder)
        key = key_of(self.settings, input_digests(source))
        settle(self.folder)
        record = BatchRecord.beside(output)
        ours = record.unchanged(self.folder) if record else set()
        is_finished = record and record.key == key and ours == set(record.files)
        if record and is_finished and (record.evidence or not self.job.is_reported):
            return Outcome(source, record.tally, was_finished=True)
        origin = str(source.resolve())
        if record and record.key != key and record.source != origin:
            if output.name in ours and not self.job.force:
                cause = f"it was made from {record.source}; --force overwrites it"
                raise OutputError(printable(f"{output}: {cause}"))
            ours = set()
        kind = kind_of(source)
        side_cars = kind.module.side_cars_of(output)
        for name in (output.name, *side_cars):
            self._refuse_foreign(name, ours)
        stale = [*ours, *side_cars, record_path(output).name]
        # The record takes its place in the same commit as the files that it describes.
        with replacing(output, force=True, stale=stale) as staged:
            tally = write_output(self.job, kind, source, output, staged)
            written = {item["name"]: item["sha256"] for item in tally.evidence["outputs"]}
            for name in written:
                self._refuse_foreign(name, ours)
            BatchRecord(
                source=origin,
                key=key,
                files=written,
                points=int(tally.points),
                failures={reason: int(count) for reason, count in tally.failures.items()},
                messages=tally.messages,
                notes=tally.notes,
                check=asdict(tally.check),
                evidence=tally.evidence,
            ).write(staged)
        return Outcome(source, tally)

    def _refuse_foreign(self, name: str, ours: set[str]) -> None:
        if name not in ours:
            refuse_overwrite(self.folder / name, self.job.force)


def failure(source: Path, error: BaseException) -> Outcome:
    text = str(error) if isinstance(error, GgxfError) else printable(repr(error))
    status = 1 if isinstance(error, FailedPointsError | MismatchError) else 2
    return Outcome(source, error=naming(source, text), exit_status=status)
