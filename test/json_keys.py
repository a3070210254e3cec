"""Checks what `--json` printed against released/json_keys.txt.

A line there is `form: key.key`. A form is a subcommand, or one way to run it. A list has the keys
of its items, and `*` stands for names that depend on the input.
"""

from pathlib import Path

LISTED = Path(__file__).parent / "released/json_keys.txt"
_BENCH_PARTS = ("solver", "limits", "worst", "growth", "partial", "ros")


def released():
    """By form, the keys as nested dictionaries."""
    forms = {}
    for line in LISTED.read_text().splitlines():
        form, path = line.split(": ")
        keys = forms.setdefault(form, {})
        for key in path.split("."):
            keys = keys.setdefault(key, {})
    return forms


def check_keys(words, result, is_whole=True):
    """Unless `is_whole`, figures may be missing, as from a flight that was too short."""
    words, listed = [str(word) for word in words], released()
    forms = ["success" if result["ok"] else "error"]
    if set(result) != set(listed["error"]):  # a command may fail and still have results
        forms += _forms(words, result)
    expected = {key: inner for form in forms for key, inner in listed[form].items()}
    gone, added = differences(result, expected)
    assert not (gone and is_whole), f"this breaks users' programs: {forms} lost {sorted(gone)}"
    assert not added, f"this is a new promise: add {sorted(added)} of {forms} to {LISTED.name}"


def differences(value, expected, path=""):
    """The keys that are gone, and those that are not listed. A null or [] shows neither."""
    if value is None:
        return set(), set()
    gone, added = set(), set()
    if isinstance(value, list):
        inner = [(item, expected, path) for item in value]
    elif "*" in expected and isinstance(value, dict):
        inner = [(item, expected["*"], f"{path}*.") for item in value.values()]
    else:
        present = value if isinstance(value, dict) else {}
        gone = {path + key for key in expected if key not in present}
        added = {path + key for key in present if key not in expected}
        inner = [
            (present[key], expected[key], f"{path}{key}.") for key in present.keys() & expected
        ]
    for each in inner:
        more_gone, more_added = differences(*each)
        gone, added = gone | more_gone, added | more_added
    return gone, added


def _forms(words, result):
    if words[0] == "identify":
        form = " ".join(words[:2])
        if words[1] == "limits":
            if "method" not in result:
                return [f"{form} (plan)"]
            form += f" ({result['method']})"
        return [form, "identify (configuration written)"] if result["ok"] else [form]
    if words[0] == "bench":
        parts = [part for part in _BENCH_PARTS if part in words or "--only" not in words]
        # `solver` has a longer `machine`, which replaces that of `bench`.
        return ["bench", *(f"bench --only {part}" for part in parts)]
    if words[0] == "demo" and result.get("real_time"):
        return ["demo", "demo (in real time)"]
    return ["sim --show" if "--show" in words else words[0]]
