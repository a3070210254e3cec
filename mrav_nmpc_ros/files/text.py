"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.other_formats import refuse_other_format

_CHUNK, _HEAD = 2**20, 2**14
# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Read a text file with any byte-order mark and line ending. Lines end in a newline alone."""
    return "\n".join(read_lines(path, max_bytes, max_bytes, max_bytes))


def read_lines(path: Path, max_bytes: int, max_lines: int, max_length: int) -> list[str]:
    """As `read_text`, split at each newline. It stops reading as soon as a limit is passed."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file.")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB.")
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
        refuse_other_format(path, head)
        encoding = _marked_encoding(head[:1024])
        try:
            lines = _lines(path, encoding or "utf-8", max_lines, max_length)
        except UnicodeDecodeError as error:
            if encoding:
                problem = f"{path} is not valid {error.encoding}. Save it as UTF-8."
                raise InputError(problem) from None
            lines = []
        # Keys and numbers are ASCII in every legacy code page, so only labels can come out wrong.
        lines = lines or _lines(path, "cp1252", max_lines, max_length)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    lines[0] = lines[0].lstrip("\ufeff")
    lines[-1] = lines[-1].rstrip("\x1a")
    return lines


def _lines(path: Path, encoding: str, max_lines: int, max_length: int) -> list[str]:
    lines = [""]
    with path.open(encoding=encoding, errors="replace" if encoding == "cp1252" else None) as stream:
        while chunk := stream.read(_CHUNK):
            if "\0" in chunk:
                raise InputError(f"{path} is not a text file: it has NUL characters.")
            more = (lines.pop() + chunk).split("\n")
            lines += more
            if len(lines) - 1 > max_lines:
                raise InputError(f"{path} has more than the limit of {max_lines} lines.")
            if max(map(len, more)) > max_length:
                raise InputError(
                    f"{path} has a line longer than the limit of {max_length} characters."
                )
    return lines


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of ASCII is zero.
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def starts_with(path: Path, magic: bytes) -> bool:
    """Whether this is a file of the binary format that starts so."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(magic)) == magic
