"""What the tests of users' files share."""

import json
from pathlib import Path

import pytest
from json_keys import check_keys

from mrav_nmpc_ros.cli.main import main

ROOT = Path(__file__).parents[1]
RACER = ROOT / "test" / "vehicles" / "racer.yaml"


def shared(pattern):
    """Other people's files lie beside the repository, where there are any."""
    found = sorted((ROOT.parent / "shared" / "data").glob(pattern))
    if not found:
        pytest.skip(f"../shared/data/{pattern} is absent")
    return found[0]


def written(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def table_text(header, rows, style=".9g"):
    return "\n".join([header, *(",".join(f"{value:{style}}" for value in row) for row in rows), ""])


def run_json(capsys, folder, *words):
    """The command's one object. Its exit status must agree with that, and its keys be released."""
    status = main([*map(str, words), "--json", "--out", str(folder / "out")])
    result = json.loads(capsys.readouterr().out)
    assert (status == 0) == result["ok"]
    check_keys(words, result)
    return result
