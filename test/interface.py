"""Lists what users may rely on. Run it to print the list for released/interface.txt."""

import argparse
import ast
import dataclasses
import enum
import inspect
import re
from pathlib import Path

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.cli.main import COMMANDS, build_parser
from mrav_nmpc_ros.flight.outputs import InputStatus, Trace
from mrav_nmpc_ros.parameters.schema import SCHEMA

ROOT = Path(__file__).parents[1]

# These classes have further members, for the package's own use.
_METHODS = {
    mrav.Config: ("with_overrides", "to_yaml"),
    mrav.Limit: (),
    mrav.Obstacle: (),
    mrav.Trajectory: ("duration", "sample", "starting_at"),
}


def python_names():
    for item in [*(getattr(mrav, name) for name in mrav.__all__), Trace, InputStatus]:
        is_called = inspect.isfunction(item) or item in (mrav.Autopilot, mrav.SampledTrajectory)
        yield item.__name__ + (_arguments(item) if is_called else "")
        if dataclasses.is_dataclass(item):
            yield from (f"{item.__name__}.{field.name}" for field in dataclasses.fields(item))
        elif isinstance(item, enum.EnumMeta):
            yield from (f"{item.__name__}.{member.name} = {member.value}" for member in item)
        elif inspect.isclass(item):
            for name in _METHODS.get(item, [name for name in vars(item) if name[0] != "_"]):
                member = getattr(item, name)
                yield f"{item.__name__}.{name}{_arguments(member) if callable(member) else ''}"


def _arguments(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for n, p in signature.parameters.items() if n != "self"]
    return str(inspect.Signature(bare))


def flags():
    def of(parser, words):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, subparser in action.choices.items():
                    yield from of(subparser, [*words, name])
            elif action.dest != "help":
                yield " ".join([*words, (action.option_strings or [action.dest.upper()])[0]])

    for command in COMMANDS:
        yield from of(build_parser(command), [])


def message_fields():
    for path in sorted([*ROOT.glob("msg/*.msg"), *ROOT.glob("action/*.action")]):
        for field in re.findall(r"^\w\S* \S+", path.read_text(), re.MULTILINE):
            yield f"{path.stem} {field}"


def launch_arguments():
    for path in sorted(ROOT.glob("launch/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.keyword) and node.arg == "defaults":
                yield from (f"{path.name} {name}" for name in ast.literal_eval(node.value))


def interface():
    kinds = {
        "python": python_names(),
        "parameter": SCHEMA,
        "flag": flags(),
        "message": message_fields(),
        "launch": launch_arguments(),
    }
    return [f"{kind} {name}" for kind, names in kinds.items() for name in names]


if __name__ == "__main__":
    print("\n".join(interface()))
