"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import json
import os
from pathlib import Path

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.other_formats import refuse_other_format

_CHUNK, _HEAD = 2**20, 2**14


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Excel on Windows saves `µ`, `°` and `²` as bytes that are not valid UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(__name__, _as_cp1252)


def as_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Give the name of a file, not a value of type {type(given).__name__}.")
    return Path(given).expanduser()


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
        lines = _lines(path, json.detect_encoding(head), max_lines, max_length)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    lines[0] = lines[0].lstrip("\ufeff")
    lines[-1] = lines[-1].rstrip("\x1a")
    return lines


def _lines(path: Path, encoding: str, max_lines: int, max_length: int) -> list[str]:
    lines = [""]
    with path.open(encoding=encoding, errors=__name__) as stream:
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


def starts_with(path: Path, magic: bytes) -> bool:
    """Whether this is a file of the binary format that starts so."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(magic)) == magic
