"""A file's bytes as clean text."""

import codecs
import contextlib
import gc
import io
import os
import re
import sys
from collections.abc import Iterator

from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike
from taskschedule.model import limits
from taskschedule.text import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
TOO_DEEP = f"it is nested deeper than the limit of {limits.MAX_NESTING} levels"


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in errors, and pause the collector, which would rescan every parsed object."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except InputError as error:
        name = "standard input" if path == "-" else printable(os.fspath(path))
        raise InputError(f"{name}: {error}") from None
    finally:
        if collecting:
            gc.enable()


def read_text(path: PathLike) -> str:
    """The text with Unix line ends, whatever it was saved as. `-` is standard input."""
    return text_of(read_bytes(path))


def text_of(data: bytes) -> str:
    text = _decoded(data)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not a text file: it holds zero bytes")
    if not text or text.isspace():
        raise InputError("it is empty")
    return text


def read_bytes(path: PathLike) -> bytes:
    too_large = InputError(f"it is larger than the limit of {limits.MAX_FILE_BYTES / 2**30:g} GiB")
    data = io.BytesIO()
    try:
        if path != "-" and os.path.getsize(path) > limits.MAX_FILE_BYTES:
            raise too_large
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            while piece := file.read(2**22):
                if data.tell() + data.write(piece) > limits.MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"can't read it: {error.strerror}. Check the path") from None
    return data.getvalue()


def _decoded(data: bytes) -> str:
    if data.startswith(_ARCHIVES):
        raise InputError(
            "it is an archive, or a workbook not read here. Unpack it, or save the sheet as CSV"
        )
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and 0 in data[:2] and len(data) > 1:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(data[:200])
    if marked is None and declared and not declared[1].lower().startswith(b"utf"):
        marked = declared[1].decode()
    try:
        return data.decode(marked or "utf-8")
    except (ValueError, LookupError):
        if marked:
            raise InputError(
                f"it is marked as {marked} text, but is not. Save it as UTF-8"
            ) from None
    try:
        text = data.decode("cp1252")
    except UnicodeError:
        raise InputError("it is not UTF-8, UTF-16 or Windows-1252 text. Save it as UTF-8") from None
    warn("the file is not UTF-8, so it was read as Windows-1252")
    return text
