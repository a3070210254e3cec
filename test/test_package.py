"""What the package imports, it also declares."""

import ast
import re
import sys
from xml.etree import ElementTree

import pytest
from interface import ROOT

import mrav_nmpc_ros as mrav

# By module, where the name differs.
ON_PYPI = {"PIL": "pillow", "mpl_toolkits": "matplotlib", "yaml": "PyYAML"}
ROSDEP_KEYS = {"casadi": "casadi-pip", "mpl_toolkits": "python3-matplotlib"}
WITHOUT_A_KEY = {"mcap", "plotly", "pyulog"}
MANIFEST = {e.text for e in ElementTree.parse(ROOT / "package.xml").iter() if "depend" in e.tag}


def imported():
    names = set()
    for path in (ROOT / "mrav_nmpc_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom | ast.Import):
                names.add((getattr(node, "module", None) or node.names[0].name).split(".")[0])
    return names - sys.stdlib_module_names - {"mrav_nmpc_ros", "rotorpy"}  # that is optional


def test_every_import_is_in_package_xml_and_every_library_in_the_requirements():
    required = set(re.findall(r"^\w+", (ROOT / "requirements.txt").read_text(), re.MULTILINE))
    libraries = imported() - MANIFEST  # a ROS package is its own key
    assert {ON_PYPI.get(name, name) for name in libraries} == required
    for name in libraries - WITHOUT_A_KEY:
        keys = {f"python3-{name.lower()}", f"python3-{name}-pip", ROSDEP_KEYS.get(name)}
        assert keys & MANIFEST, name


def test_every_node_is_an_executable_under_pip_and_colcon():
    nodes = {path.stem for path in ROOT.glob("mrav_nmpc_ros/nodes/*_node.py")}
    assert set(re.findall(r"^(\w+_node) =", (ROOT / "pyproject.toml").read_text(), re.M)) == nodes
    listed = re.search(r"foreach\(node (.+)\)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert {f"{name}_node" for name in listed.split()} == nodes


@pytest.mark.parametrize(
    "call",
    [
        lambda: mrav.Autopilot("x500"),
        lambda: mrav.Autopilot(mrav.load_config("x500"), terms=3),
        lambda: mrav.Autopilot(mrav.load_config("x500")).set_parameters("flight.leash"),
        lambda: mrav.load_config("x500", 5),
        lambda: mrav.worst_case_torque_direction(3, 1),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(call):
    with pytest.raises(mrav.InputError, match="; give "):
        call()
