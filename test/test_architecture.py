"""The import direction of docs/architecture.md."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.driver import Driver
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.screening.inbox import Inbox

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "mrav_nmpc_ros"

# Each may import only those before it.
FOLDERS = re.findall(r"^\| `(\w+)/` ", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
LAYERS = ["arrays", "errors", *FOLDERS]
GENERATED = ("action", "msg", "srv")


def imports_by_file():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield path.relative_to(PACKAGE), node.module
            elif isinstance(node, ast.Import):
                yield from ((path.relative_to(PACKAGE), alias.name) for alias in node.names)


def test_the_page_has_every_folder_and_no_other():
    assert sorted(FOLDERS) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def test_layers_import_only_those_below():
    for path, name in imports_by_file():
        parts = name.split(".")
        if parts[0] == "mrav_nmpc_ros" and len(path.parts) > 1 and parts[1] not in GENERATED:
            assert LAYERS.index(parts[1]) <= LAYERS.index(path.parts[0]), f"{path} imports {name}"


def test_only_nodes_import_ros():
    own = rf"mrav_nmpc_ros\.({'|'.join(GENERATED)})"
    ros = re.compile(rf"rclpy|launch|ament_|rcl_interfaces|\w+_(msgs|srvs)|{own}")
    assert {path.parts[0] for path, name in imports_by_file() if ros.match(name)} == {"nodes"}


def test_the_plant_shares_no_dynamics_with_the_controller():
    for name in ("body", "motors", "sensors", "plant"):
        source = (PACKAGE / f"simulation/{name}.py").read_text()
        assert not re.search(r"model\.dynamics|allocation_|\.wrench\(|axis_terms|casadi", source)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("mrav_nmpc_ros", "rclpy mujoco matplotlib scipy"),
        ("mrav_nmpc_ros.nodes.nmpc_node", "mujoco matplotlib scipy"),
    ],
)
def test_the_controller_loads_nothing_heavy(module, unwanted):
    code = f"import sys, {module}, mrav_nmpc_ros as m; "
    code += "m.Autopilot(m.load_config('quadrotor')); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert set(loaded.split()) & set(unwanted.split()) == set()


# What one stage may know of another: the modules that hold its values.
VALUES = {
    "estimation": {"estimate"},
    "diagnosis": {"findings", "set_up.verdict"},
    "guidance": {"task"},
    "control": {"plan"},
    "safety": {"phases"},
}


def test_no_stage_imports_anothers_internals():
    for path, name in imports_by_file():
        package, stage, module = [*name.split(".", 2), "", ""][:3]
        if (path.parts[0], stage) == ("diagnosis", "estimation"):  # it tests the filter's model
            continue
        if package == "mrav_nmpc_ros" and path.parts[0] in VALUES.keys() - {stage}:
            assert stage in LAYERS, f"{path} imports the whole package"
            assert module in VALUES.get(stage, {module}), f"{path} imports {name}"


def test_in_the_core_an_object_sets_only_its_own_fields():
    for path in (p for folder in [*VALUES, "flight"] for p in (PACKAGE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                is_c_function = node.attr in ("argtypes", "restype")
                assert is_c_function or ast.unparse(node.value) == "self", f"{path}:{node.lineno}"


def test_only_control_turns_forces_into_speeds():
    for folder in VALUES.keys() - {"control"} | {"flight"}:
        for path in (PACKAGE / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and ast.unparse(node) != "Sent(np.zeros(0))":
                    called = ast.unparse(node.func).rpartition(".")[2]
                    assert called not in ("speed", "Sent", "Setpoints"), f"{path}:{node.lineno}"


def test_what_control_sends_goes_out_unchanged(monkeypatch):
    command, sent = Driver.command, []

    def noted(*arguments):
        sent.append(command(*arguments))
        assert not sent[-1].values.flags.writeable
        return sent[-1]

    monkeypatch.setattr(Driver, "command", noted)
    flight = hovering("sun_racer")
    flight.set_parameters({"simulator.damaged_rotors": ["front_left"]})
    for _ in range(500):  # through the reflex, the probe, the spin and a retest
        flight.step()
        np.testing.assert_array_equal(flight.command.rotor_speeds, sent[-1].values)
    assert flight.pilot.status().failed_rotors == ("front_left",)


def test_the_estimate_cannot_be_written_to():
    config = mrav.load_config("quadrotor")
    estimate = Estimator(config, Inbox(config)).predict(0.0)
    arrays = [value for value in estimate if isinstance(value, np.ndarray)]
    assert len(arrays) > 5
    assert not any(array.flags.writeable for array in arrays)
