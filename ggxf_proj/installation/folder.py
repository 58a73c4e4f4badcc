"""The installed models of a folder, and keeping its databases in step with them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ggxf_core.errors import GgxfError, OutputError
from ggxf_core.quoting import printable
from ggxf_proj.bundle.bundle import bundle_names
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.bundle.manifest import SUFFIX, Manifest
from ggxf_proj.installation.database import fingerprint, stored_fingerprint, write_database
from ggxf_proj.installation.local_proj import LABELS, Host, auxiliary_name
from ggxf_proj.installation.operation_rows import Entry
from ggxf_proj.installation.registration import as_registered, register, variants
from ggxf_proj.runtime.storage import Transaction, settle, transaction

Models = dict[str, tuple[Manifest, InstallRecord]]


def installed_in(folder: Path) -> Models:
    """A model whose manifest or record cannot be read is left out. ``list`` reports it."""
    models = {}
    for name in bundle_names(folder):
        with suppress(GgxfError):
            if record := InstallRecord.read(folder, name):
                models[name] = Manifest.read(folder / f"{name}{SUFFIX}"), record
    return models


def entry_of(manifest: Manifest, record: InstallRecord) -> Entry:
    try:
        how = register(as_registered(manifest), record)
        return Entry(manifest, record, how, variants=variants(manifest, how))
    except GgxfError as error:
        return Entry(manifest, record, None, str(error).removeprefix(f"{manifest.name}: "))


def stage_databases(
    change: Transaction, hosts: Sequence[Host], models: Models, force: bool = False
) -> list[str]:
    """Write each PROJ's database anew. Returns those of PROJs that are not found just now.

    Such a database cannot be rebuilt, so it must go if a model that it names is changing.
    """
    entries = [entry_of(*models[name]) for name in sorted(models)]
    for host in hosts:
        path = change.folder / auxiliary_name(host.label)
        if path.is_dir() or (os.path.lexists(path) and not (force or stored_fingerprint(path))):
            message = f"{path}: it is damaged, or not from ggxf-proj: move it out of the way"
            raise OutputError(printable(message))
        write_database(change.staging / path.name, host, hosts, entries)
    absent = set(LABELS) - {host.label for host in hosts}
    return [n for n in map(auxiliary_name, absent) if stored_fingerprint(change.folder / n)]


def refresh(folder: Path, hosts: Sequence[Host]) -> None:
    """Rebuild the databases if PROJ or the models have changed since they were written."""

    def is_stale(models: Mapping[str, tuple[Manifest, InstallRecord]]) -> bool:
        stored = [stored_fingerprint(folder / auxiliary_name(host.label)) for host in hosts]
        current = [fingerprint(host, models) for host in hosts]
        return bool(models or any(stored)) and stored != current

    settle(folder)
    if is_stale(installed_in(folder)):
        with transaction(folder) as change:
            stage_databases(change, hosts, installed_in(folder))
            change.commit()
