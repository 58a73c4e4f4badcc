"""Changes to folders that happen whole or not at all, also when two processes make them."""

import errno
import hashlib
import json
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ggxf_core.errors import OptionError, OutputError
from ggxf_core.quoting import printable
from ggxf_proj.runtime.interruption import CLEAN_UPS
from ggxf_proj.runtime.unfinished_work import in_use, is_abandoned

_WORK = ".ggxf-proj-work"
_JOURNAL = "journal.json"
_LOCK = ".ggxf-proj.lock"
"""Windows cannot lock a folder, so there this file in it is held open instead."""
_FULL = 2**16
"""Bytes. A write that does not fit may leave a few blocks free."""
WORTH_REMEMBERING = 2**24
"""Bytes. A smaller file is hashed in an instant, and could change within one tick of its clock."""


def sha256_of(path: Path) -> str:
    """A big file is read once in a process, for as long as the system says it is unchanged."""
    status = path.stat()
    if status.st_size < WORTH_REMEMBERING:
        return _digest(path)
    state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return _remembered_digest(path.resolve(), state)


@lru_cache(maxsize=256)
def _remembered_digest(path: Path, state: tuple[int, ...]) -> str:
    return _digest(path)


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def writing(target: Path | str) -> Iterator[None]:
    """Report a failure of the operating system as a fault of the output."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise OutputError(printable(f"{target}: cannot be written: {cause}")) from None


@contextmanager
def _blaming_full_disk(folder: Path, target: Path | str) -> Iterator[None]:
    """Libraries report a full disk as a damaged file, or not at all, so the disk itself is asked.

    That must happen before the unfinished files are removed.
    """
    try:
        yield
    except OptionError:
        raise
    except Exception:
        if folder.exists() and shutil.disk_usage(folder).free < _FULL:
            cause = os.strerror(errno.ENOSPC)
            raise OutputError(printable(f"{target}: cannot be written: {cause}")) from None
        raise


@dataclass(frozen=True)
class Transaction:
    """New files are written in ``staging``, and reach ``folder`` only by ``commit``."""

    folder: Path

    @property
    def staging(self) -> Path:
        return self.folder / _WORK / "new"

    def commit(self, remove: Iterable[str] = (), keeps_same: bool = True) -> None:
        """Move the staged files in, and the named ones out.

        All the old files leave before a new one comes, so PROJ never reads a mixture. If the
        process dies among these few renames, the next one to use the folder undoes them.
        With ``keeps_same`` an identical file stays in place, which takes reading both to tell.
        """
        work = self.folder / _WORK
        staged = sorted(path.name for path in self.staging.iterdir())
        new = [n for n in staged if not (keeps_same and _same(self.staging / n, self.folder / n))]
        new.sort(key=lambda name: name.endswith((".pipeline", ".manifest.json")))
        old = [n for n in {*remove} - {*staged, _LOCK} | {*new} if os.path.lexists(self.folder / n)]
        for name in new:
            with (self.staging / name).open("rb+") as stream:
                os.fsync(stream.fileno())
        if len(new) == 1 and set(old) <= set(new):
            (self.staging / new[0]).replace(self.folder / new[0])
            return
        (work / "old").mkdir(exist_ok=True)
        (work / "pending").write_text(json.dumps(new))
        with _uninterrupted():
            (work / "pending").replace(work / _JOURNAL)
            for name in old:
                (self.folder / name).replace(work / "old" / name)
            for name in new:
                (self.staging / name).replace(self.folder / name)
            (work / _JOURNAL).unlink()


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    """Exclusive use of a folder. One that is made here and stays empty is removed again."""
    with writing(folder), ExitStack() as stack:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        stack.enter_context(_locked(folder, made))

        def clean_up() -> None:
            _recover(folder)
            _remove_empty(made)

        CLEAN_UPS[clean_up] = clean_up
        stack.callback(CLEAN_UPS.pop, clean_up)
        stack.callback(clean_up)
        _recover(folder)
        for work in filter(is_abandoned, list(folder.glob(f"{_WORK}-*"))):
            shutil.rmtree(work, ignore_errors=True)
        change = Transaction(folder)
        change.staging.mkdir(parents=True)
        with _blaming_full_disk(folder, folder):
            yield change


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with (
        writing(tempfile.gettempdir()),
        tempfile.TemporaryDirectory(prefix="ggxf-proj-", ignore_cleanup_errors=True) as name,
    ):
        CLEAN_UPS[name] = lambda: shutil.rmtree(name)
        try:
            with _blaming_full_disk(Path(name), Path(name).parent):
                yield Path(name)
        finally:
            del CLEAN_UPS[name]


def settle(folder: Path) -> None:
    """Wait for a change that is being committed, or undo one that was cut short."""
    if (folder / _WORK / _JOURNAL).exists():
        with transaction(folder):
            pass


@contextmanager
def replacing(
    path: Path, force: bool, inputs: Iterable[Path] = (), stale: Iterable[str] = ()
) -> Iterator[Path]:
    """Yields where to write a file. It and any written beside it then take their places.

    The folder is locked only to commit, so others write there meanwhile. ``stale`` names side-car
    files of an earlier output, which leave with it.
    """
    folder, inputs = path.parent, list(inputs)
    _refuse_file(folder)
    settle(folder)
    refuse_overwrite(path, force, inputs)
    made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    own = folder / f"{_WORK}-{os.urandom(8).hex()}"

    def clean_up() -> None:
        shutil.rmtree(own, ignore_errors=True)
        _remove_empty(made)

    with writing(path), ExitStack() as stack:
        CLEAN_UPS[clean_up] = clean_up
        stack.callback(CLEAN_UPS.pop, clean_up)
        stack.callback(clean_up)
        (own / "new").mkdir(parents=True)
        stack.enter_context(in_use(own))
        with _blaming_full_disk(folder, path):
            yield own / "new" / path.name
        with transaction(folder) as change:
            for staged in sorted((own / "new").iterdir()):
                refuse_overwrite(folder / staged.name, force, inputs)
                staged.replace(change.staging / staged.name)
            change.commit(remove=stale if force else (), keeps_same=False)


def refuse_overwrite(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    if path.is_dir():
        raise OutputError(printable(f"{path}: this is a folder"))
    if os.path.lexists(path) and not force:
        is_input = path.exists() and any(path.samefile(item) for item in inputs if item.exists())
        cause = "this is an input" if is_input else "it exists"
        raise OutputError(printable(f"{path}: {cause}; --force overwrites it"))


def _same(staged: Path, existing: Path) -> bool:
    if not existing.is_file() or existing.stat().st_size != staged.stat().st_size:
        return False
    return sha256_of(staged) == sha256_of(existing)


def _recover(folder: Path) -> None:
    work = folder / _WORK
    if work.is_symlink():
        work.unlink()
    if (work / _JOURNAL).exists():
        for name in (Path(name).name for name in json.loads((work / _JOURNAL).read_text())):
            if not (work / "new" / name).exists() and (folder / name).is_file():
                (folder / name).replace(work / "new" / name)
        for path in (work / "old").iterdir():
            path.replace(folder / path.name)
        (work / _JOURNAL).unlink()
    shutil.rmtree(work, ignore_errors=True)


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _refuse_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise OutputError(printable(f"{folder}: this is a file, not a folder"))


def _locked(folder: Path, made: list[Path]) -> AbstractContextManager[None]:
    _refuse_file(folder)
    return _locked_by_file(folder, made) if sys.platform == "win32" else _locked_itself(folder)


@contextmanager
def _locked_by_file(folder: Path, made: list[Path]) -> Iterator[None]:
    from filelock import FileLock

    lock = FileLock(folder / _LOCK)
    while not lock.is_locked:
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # The last holder may have removed the folder.
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
        # Windows refuses this if another process has opened the file, which then removes it.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        _remove_empty(made)


@contextmanager
def _locked_itself(folder: Path) -> Iterator[None]:
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = os.open(folder, os.O_RDONLY)
        except FileNotFoundError:
            continue
        try:
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):  # Some network file systems have no locks.
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            # The process that held the lock may have removed the folder.
            if folder.exists() and os.path.samestat(os.fstat(descriptor), folder.stat()):
                yield
                return
        finally:
            os.close(descriptor)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    held = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, held)
