"""The auxiliary database of one PROJ, rebuilt whole from the manifests in its folder.

It has no layout version of its own: PROJ loses its entire database over one that differs, and
other PROJs see the same ``PROJ_AUX_DB``. For their sake it also has the columns of each PROJ found.
"""

import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from ggxf_core.errors import OutputError
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.bundle.manifest import Manifest
from ggxf_proj.installation.crs_rows import PendingRows
from ggxf_proj.installation.downloads import lacking_their_files
from ggxf_proj.installation.local_proj import Host
from ggxf_proj.installation.operation_rows import Entry, add_model
from ggxf_proj.version import __version__

_LAYOUT = 2
"""Goes up when the same models give other rows, so that stored databases are rebuilt."""


def fingerprint(host: Host, models: Mapping[str, tuple[Manifest, InstallRecord]]) -> str:
    """Changes with all that the database is built from."""
    with host.connected() as base:
        metadata = sorted(base.execute("SELECT key, value FROM metadata"))
    described = [(asdict(models[name][0]), asdict(models[name][1])) for name in sorted(models)]
    lacking = [code for code, _ in lacking_their_files(host)]
    content = [__version__, _LAYOUT, host.release, metadata, lacking, described]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def stored_fingerprint(path: Path) -> str | None:
    """None for a file that is missing, damaged or not ours."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            return str(database.execute("SELECT fingerprint FROM ggxf_proj").fetchone()[0])
    except (sqlite3.Error, TypeError):
        return None


def codes_of(host: Host, entry: Entry) -> tuple[str, str] | None:
    """The CRSs to give this PROJ, or None if the model is not registered for it."""
    with host.connected() as base:
        return add_model(PendingRows(base), host, entry)


def write_database(path: Path, host: Host, hosts: Sequence[Host], entries: Sequence[Entry]) -> None:
    with host.connected() as base:
        rows = PendingRows(base)
        for entry in entries:
            add_model(rows, host, entry)
        rows.finish()
    tables, views = _schema([host, *hosts])
    models = {entry.manifest.name: (entry.manifest, entry.record) for entry in entries}
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
            for table, columns in tables.items():
                declared = ", ".join(f'"{name}" {kind}' for name, kind in columns.items())
                database.execute(f'CREATE TABLE "{table}" ({declared})')
                for row in rows.tables.get(table, {}).values():
                    values = [({"deprecated": 0} | row).get(name) for name in columns]
                    marks = ", ".join("?" * len(values))
                    database.execute(f'INSERT INTO "{table}" VALUES ({marks})', values)
            for statement in views.values():
                database.execute(statement)
            database.execute("CREATE TABLE ggxf_proj (fingerprint TEXT)")
            database.execute("INSERT INTO ggxf_proj VALUES (?)", [fingerprint(host, models)])
    except sqlite3.OperationalError as error:
        raise OutputError(f"{path.name}: cannot be written: {error}") from None


def _schema(hosts: Sequence[Host]) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """Each table's columns and types, and each view. Older PROJs need the views too."""
    tables: dict[str, dict[str, str]] = {}
    views: dict[str, str] = {}
    for host in hosts:
        with host.connected() as base:
            query = "SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%'"
            for kind, name, statement in base.execute(query).fetchall():
                if kind == "view":
                    views.setdefault(name, statement)
                elif kind == "table":
                    info = base.execute("SELECT name, type FROM pragma_table_info(?)", [name])
                    tables[name] = dict(info.fetchall()) | tables.get(name, {})
    return tables, views
