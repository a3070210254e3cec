"""YAML as ROS 2 reads it, with limits on size and nesting."""

import re
from pathlib import Path
from typing import Any

import yaml

from mrav_nmpc_ros.errors import ConfigError, InputError
from mrav_nmpc_ros.files.text import read_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 50_000

_INTEGER = re.compile(r"[-+]?\d{1,18}$")
_FLOAT = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\.(inf|Inf|INF|nan|NaN|NAN))$")


class _Loader(yaml.SafeLoader):
    """Reads `1e-4` as a number and `010` as ten, and refuses a key that is given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_REPLACED = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "timestamp")}
_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag not in _REPLACED]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", _FLOAT, list("-+0123456789."))
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file whose top level is a mapping."""
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        raise ConfigError(str(error)) from None
    document = parse_yaml(text, str(path))
    if not isinstance(document, dict):
        found = "is empty" if document is None else "has no `key: value` lines at its top level"
        raise ConfigError(f"{path} {found}.")
    return document


def parse_yaml(text: str, source: str) -> Any:
    """Parse one document. `source` names it in errors."""
    # Text pasted from a web page is indented with no-break spaces.
    text = text.replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # and comes with its code fence
    text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)
    try:
        _check_size(text, source)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        mend = " Use spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise ConfigError(f"{source}{line}: {error.problem}.{mend}") from None
    except ConfigError:
        raise
    # PyYAML's constructors raise these for a value that does not fit its explicit tag.
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise ConfigError(f"{source} is not YAML: {error}") from None


def _check_size(text: str, source: str) -> None:
    """Count values with aliases expanded, before anything is built from them."""
    count = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = MAX_VALUES  # an alias to an open collection never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = count - start
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_DEPTH:
            raise ConfigError(f"{source} is nested deeper than the limit of {MAX_DEPTH} levels.")
        if count > MAX_VALUES:
            raise ConfigError(f"{source} holds more than the limit of {MAX_VALUES} values.")


def flatten(tree: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into dotted keys, as ROS does."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        name = f"{prefix}{key}"
        entries = flatten(value, f"{name}.") if isinstance(value, dict) else {name: value}
        if repeated := flat.keys() & entries.keys():
            raise ConfigError(f"{min(repeated)} is given twice. Keep one.")
        flat.update(entries)
    return flat


def nest(flat: dict[str, Any]) -> dict[str, Any]:
    """Undo `flatten`."""
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        *parents, name = key.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[name] = list(value) if isinstance(value, tuple) else value
    return tree
