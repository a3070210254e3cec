"""Finds the presets and scenarios that come with the package."""

import difflib
from pathlib import Path

from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.files.text import as_path

_PACKAGE = Path(__file__).parents[1]
# An install puts config/ inside the package; a checkout has it alongside.
CONFIG_FOLDER = (
    _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"
)


def shipped_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def find_yaml(name_or_path: str | Path, folder: Path, kind: str) -> Path:
    """The shipped file of that name in `folder`, or else the user's file at that path."""
    names = shipped_names(folder)
    if isinstance(name_or_path, str) and name_or_path in names:
        return folder / f"{name_or_path}.yaml"
    path = as_path(name_or_path)
    if path.exists():
        return path
    nearest = difflib.get_close_matches(str(name_or_path), names, n=1)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    raise ConfigError(
        f"'{name_or_path}' is neither a file nor a {kind}. {hint}Each of these is a {kind}: "
        f"{', '.join(names)}."
    )
