"""Text files as people save them: byte-order marks, UTF-16, code pages, any line ending."""

import codecs
import io
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ggxf_core import limits
from ggxf_core.location import FileLocation, reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_FOREIGN = (
    (r"version https://git-lfs", "this is a Git LFS pointer: fetch the file with 'git lfs pull'"),
    (r"(?is)\s*(<\?xml.{0,200}?>\s*)?<(!doctype html|html|head|body)", "this is a saved web page"),
    (r"PK\x03\x04", "this is a ZIP archive: unpack it first"),
    (r"\x1f", "this is a compressed file: unpack it first"),
    (r"%PDF", "this is a PDF document"),
)


_code_page = threading.local()


def code_page_uses() -> int:
    """How often this thread has taken bytes as Windows-1252. It grows as such a file is read."""
    return int(getattr(_code_page, "uses", 0))


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    _code_page.uses = code_page_uses() + 1
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ggxf-cp1252", _as_windows_1252)


def detect_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    if len(head) >= 4 and 0 not in even and odd.count(0) > len(odd) // 2:
        return "utf-16-le"
    if len(head) >= 4 and 0 not in odd and even.count(0) > len(even) // 2:
        return "utf-16-be"
    return "utf-8-sig"


def decode(stream: io.BufferedReader, encoding: str | None = None) -> TextIO:
    """The stream as text. Bytes that are not UTF-8 are taken as Windows-1252."""
    encoding = encoding or detect_encoding(stream.peek(64))
    errors = "ggxf-cp1252" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(stream, encoding, errors)


def open_text(path: Path, encoding: str | None = None) -> TextIO:
    with reading(path):
        return decode(path.open("rb"), encoding)


def read_head(path: Path, size: int = 4096) -> bytes:
    """A file's first bytes. Refuses what is often downloaded in place of a data file."""
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise FileLocation(path).error("this is not a regular file")
        with path.open("rb") as stream:
            head = stream.read(size)
    if not head:
        raise FileLocation(path).error("the file is empty")
    refuse_foreign(head_text(head), FileLocation(path))
    return head


def head_text(head: bytes) -> str:
    return head.decode(detect_encoding(head), "replace")


def refuse_foreign(start: str, place: FileLocation) -> None:
    for pattern, cause in _FOREIGN:
        if re.match(pattern, start):
            raise place.error(cause)


def is_comment(line: str) -> bool:
    """A spreadsheet's #N/A or #VALUE! begins a row that is faulty, not a comment."""
    return bool(re.match(r"\s*#(?!N/A|[A-Z/0]+[!?])", line))


def numbered_lines(stream: TextIO, place: FileLocation) -> Iterator[tuple[int, str]]:
    """Each line with its number, refusing one that would fill the memory."""
    for number, line in enumerate(iter(lambda: stream.readline(limits.LINE_LENGTH), ""), 1):
        if len(line) == limits.LINE_LENGTH:
            message = f"the line is longer than the limit of {limits.LINE_LENGTH:,} characters"
            raise place.at(f"line {number}").error(message)
        yield number, line
