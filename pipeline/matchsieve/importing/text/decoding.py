"""From a file's bytes to lines of text: compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any, TypeVar

from matchsieve.datasets.instances import Instance
from matchsieve.importing.source import OpenFile
from matchsieve_workers.errors import InputError

_BATCH_CHARACTERS = 2**22
_READING_SHARE = 0.8
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
# UTF-32 comes first: its mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Western words have accents here and there. Other scripts, read as Western, give runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}")
_UTF8_READ_AS_WESTERN = re.compile(r"[\xc2\xc3][\xa0-\xbf]")

Lines = Iterator[list[str]]

_Read = TypeVar("_Read", bound=Instance)


def read_text(source: OpenFile, parse: Callable[[OpenFile, Lines], list[_Read]]) -> list[_Read]:
    """Give `parse` the file's lines, in batches that never end inside a quoted cell."""
    source.honour("encoding")
    encoding = _marked_encoding(source) or source.settings.encoding
    try:
        return parse(source, _lines(source, encoding or "utf-8"))
    except UnicodeError:
        if encoding:
            raise InputError(f"{source.path} is not valid {encoding} text; check --encoding.") from None
    source.notes.clear()
    return _read_as_western(source, parse)


def _read_as_western(source: OpenFile, parse: Callable[[OpenFile, Lines], list[_Read]]) -> list[_Read]:
    unknown = InputError(f"{source.path} is not UTF-8; name its code page, such as --encoding cp1251.")
    try:
        found = parse(source, _lines(source, "cp1252"))
    except UnicodeError:
        raise unknown from None
    labels = (label for one in found for side in (one.row_labels, one.col_labels) for label in side or ())
    accented = [label for label in labels if not label.isascii()]
    if mixed := next(filter(_UTF8_READ_AS_WESTERN.search, accented), None):
        raise InputError(f"{source.path} seems to mix encodings in {mixed!r}; mend it, or pass --encoding.")
    if any(map(_NOT_WESTERN.search, accented)):
        raise unknown
    if accented:
        source.notes.append(
            f"not UTF-8, so read as Windows-1252; if {accented[0]!r} is wrong, pass --encoding"
        )
    return found


def _marked_encoding(source: OpenFile) -> str | None:
    with _decompressed(source) as (_, stream):
        start = stream.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" not in start or source.settings.encoding:
        return None
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < 4 * min(even, odd) or even + odd < len(start) // 8:
        raise InputError(f"{source.path} is not a text file; if it is a workbook, save it as .xlsx or CSV.")
    return "utf-16-le" if odd > even else "utf-16-be"


@contextmanager
def _decompressed(source: OpenFile) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    with source.path.open("rb") as raw:
        # By content, because browsers unpack a download and keep its name.
        start = re.sub(rb"^BZh\d", b"BZh9", raw.peek(8))
        opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
        yield raw, opener(raw) if opener else raw


def _lines(source: OpenFile, encoding: str) -> Lines:
    with _decompressed(source) as (raw, stream), io.TextIOWrapper(stream, encoding) as text:
        while lines := text.readlines(_BATCH_CHARACTERS):
            if sum(line.count('"') for line in lines if '"' in line) % 2:
                lines += _until_closing_quote(text)
            # DOS programs end a file with Ctrl-Z.
            lines[-1] = lines[-1].rstrip("\x1a")
            source.reach(_READING_SHARE * raw.tell() / max(source.size, 1))
            yield lines


def _until_closing_quote(text: IO[str]) -> list[str]:
    lines, size = [], 0
    while size < _BATCH_CHARACTERS and (line := text.readline()):
        lines.append(line)
        size += len(line)
        if line.count('"') % 2:
            break
    return lines
