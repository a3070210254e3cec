"""What the subcommands share: their result, and their common options."""

import argparse
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.parameters.config import parse_overrides


@dataclass(frozen=True)
class Outcome:
    #: Printed with --json; otherwise `text` is.
    data: dict[str, Any]
    text: str = ""
    #: If set, it is printed as an error, and the exit status is not zero.
    failure: str = ""


def add_shared(parser: argparse.ArgumentParser, *flags: str) -> None:
    """`--json`, and whichever of `--set` and `--out` are named."""
    add = parser.add_argument
    if "--set" in flags:
        text = "override a parameter, such as controller.solver=acados; may be repeated"
        add("--set", action="append", default=[], metavar="KEY=VALUE", help=text)
    if "--out" in flags:
        add("--out", type=Path, default=Path("out"), metavar="FOLDER", help="for results (out)")
    add("--json", action="store_true", help="print one JSON object on standard output")


def add_log(parser: argparse.ArgumentParser, result: str) -> None:
    """For a command that makes a file from a log."""
    parser.add_argument("log", type=Path, help="a flight log, or a bag")
    parser.add_argument(
        "--out", type=Path, help=f"the {result} file to write, or its folder (beside the log)"
    )
    parser.add_argument(
        "--config", help="the vehicle, as a preset or a file, for a bag that has no configuration"
    )
    add_shared(parser)


def overrides_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return parse_overrides(arguments.set)


def output_path(path: Path, *inputs: Path | str | None) -> Path:
    """`path`, with its folder made. It is refused if it is one of the inputs."""
    for source in filter(None, inputs):
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another --out.")
    if path.parent.is_file():
        raise InputError(f"{path.parent} is a file, not a folder. Choose another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def output_beside(source: Path, ending: str, out: Path | None, *inputs: str | None) -> Path:
    """`out` if that names a file. Or else one named after `source`, in `out` or beside `source`."""
    source = source.resolve() if source.is_dir() else source  # `.` has no name
    if out is None or out.is_dir() or not (out.suffix or out.exists()):
        out = (out or source.parent) / f"{source.stem}{ending}"
    return output_path(out, source, *inputs)


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows of text, in columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def plain_json(value: Any) -> Any:
    """With arrays as lists, paths as text, and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, os.PathLike) else value
