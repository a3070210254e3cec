import os
import subprocess
import sys

import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.native.cache import build_once, cache_folder, cached_build
from mrav_nmpc_ros.solver.acados_install import find_acados


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MRAV_NMPC_CACHE", str(tmp_path / "cache"))


def test_two_processes_that_start_at_once_share_one_private_build():
    code = "import mrav_nmpc_ros as m; m.Autopilot(m.load_config('quadrotor')).step(0)"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted(p.parent.name.split("_")[0] for p in cache_folder().glob("*/lib.so")) == [
        "grid",
        "kalman",
        "rti",
    ]
    assert cache_folder().stat().st_mode & 0o777 == 0o700


def test_the_key_has_the_model_and_the_compiler(monkeypatch):
    folders = [cached_build("x", model, [], lambda _: None) for model in "aab"]
    monkeypatch.setenv("CC", "cc -DOTHER")
    assert len({*folders, cached_build("x", "a", [], lambda _: None)}) == 3


def test_a_build_that_was_cut_short_or_damaged_starts_over(tmp_path):
    builds = []

    def build(folder):
        builds.append(list(folder.iterdir()))
        (folder / "lib.so").write_text("whole")
        if len(builds) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build_once(tmp_path / "x", build)
    (build_once(tmp_path / "x", build) / "lib.so").write_text("")
    build_once(build_once(tmp_path / "x", build), build)
    assert builds == [[], [], []]


def test_a_cache_that_others_can_write_to_is_refused():
    os.chmod(cache_folder(), 0o777)
    with pytest.raises(mrav.BuildError, match="chmod 700"):
        cache_folder()


@pytest.mark.parametrize(
    ("name", "value", "told"),
    [
        ("CC", "no-such-cc", "install a C compiler"),
        ("PATH", "", "No C compiler"),
        ("CC", "false", "compiler failed"),
    ],
)
def test_a_missing_compiler_is_named(monkeypatch, name, value, told):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(name, value)
    with pytest.raises(mrav.BuildError, match=told):
        mrav.Autopilot(mrav.load_config("quadrotor"))


@pytest.mark.parametrize(
    ("source", "told"), [("", "setup-acados"), ("/nowhere", "/nowhere, which has no")]
)
def test_a_missing_acados_is_named(monkeypatch, source, told):
    monkeypatch.setenv("ACADOS_SOURCE_DIR", source)
    with pytest.raises(mrav.BuildError, match=told):
        find_acados.__wrapped__()


def test_it_says_that_it_compiles_only_when_it_does(tmp_path, caplog):
    caplog.set_level("INFO")
    for _ in range(2):
        build_once(tmp_path / "solver_123", lambda folder: None)
    assert caplog.messages == ["Compiling solver. That takes up to a minute, once."]
