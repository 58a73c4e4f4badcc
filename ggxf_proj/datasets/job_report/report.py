"""The report of a job: where it may be written, and what it holds."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ggxf_core.errors import OptionError, OutputError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.batch.outcomes import Files, Outcome
from ggxf_proj.datasets.batch.records import output_of, record_path
from ggxf_proj.datasets.driver import Job
from ggxf_proj.datasets.job_report.page import job_page
from ggxf_proj.datasets.job_report.witness import spanning
from ggxf_proj.datasets.model_files import refuse_model_files
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.runtime.storage import replacing
from ggxf_proj.transformer.chains.route import as_bundle, ggxf_path

FORMAT_VERSION = 1


def refuse_bad_place(report: Path, job: Job, sources: Sequence[Path], output: Path | None) -> None:
    """Before any work is done. Not even ``force`` lets a report replace a file of its own job."""
    if report.suffix.lower() not in (".json", ".html"):
        raise OptionError(printable(f"{report}: a report's name ends in .json or .html"))
    taken = dict.fromkeys(sources, "an input")
    if output:
        in_folder = [output_of(source, output) for source in sources]
        taken |= dict.fromkeys([output, *in_folder, *map(record_path, in_folder)], "an output")
    refuse_model_files([report], job.route)
    own = str(report.resolve()).casefold()  # Many disks do not tell cases apart.
    for other, role in taken.items():
        if str(other.resolve()).casefold() == own:
            raise OutputError(printable(f"{report}: this is {role}: give the report another name"))
    with replacing(report, job.force):
        pass  # This meets whatever would stop the writing, and leaves nothing.


def write_report(report: Path, job: Job, command: str, total: Tally, outcomes: Files) -> None:
    """If no file has an output, nothing is written."""
    files = [_file_entry(outcome, output) for outcome, output in outcomes]
    done = [file for file in files if not file["error"]]
    if not done:
        return
    used = max((file.pop("models") for file in done), key=len)
    paths = [ggxf_path(model) or as_bundle(model).directory for model, _ in job.route.models()]
    ranges: dict[str, list[dict[str, Any]]] = {}
    for layer in (layer for file in done for layer in file["layers"]):
        for name, extent in layer["correction"].items():
            if extent:
                ranges.setdefault(name, []).append(extent)
    content = {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "exit_status": total.exit_status,
        **_counts(total),
        "correction": {name: spanning(extents) for name, extents in ranges.items()},
        "models": [{"path": str(path), **model} for path, model in zip(paths, used, strict=False)],
        "files": files,
    }
    is_page = report.suffix.lower() == ".html"
    text = job_page(content) if is_page else json.dumps(content, indent=2, allow_nan=False) + "\n"
    with replacing(report, job.force) as staged:
        staged.write_text(text, "utf-8")


def _file_entry(outcome: Outcome, output: Path | None) -> dict[str, Any]:
    status = "finished already" if outcome.was_finished else "written"
    entry = {
        "input": str(outcome.source),
        "output": str(output or "-"),
        "status": status,
        "error": None,
    }
    if outcome.error is not None:
        return entry | {"output": None, "status": "failed", "error": outcome.error}
    tally = outcome.tally
    return {
        **entry,
        **_counts(tally),
        "messages": tally.messages,
        "notes": tally.notes,
        **tally.evidence,
    }


def _counts(tally: Tally) -> dict[str, Any]:
    failures = {reason: int(count) for reason, count in tally.failures.items() if count}
    return {"points": int(tally.points), "failures": failures, "check": asdict(tally.check)}
