"""Every call that an `Autopilot` gets, in order. It has no other input, so they replay exactly.

The topics would not do: a recorder hears them in another order than the controller did.
"""

import base64
import functools
import inspect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from types import GeneratorType
from typing import Any, NamedTuple

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.flight.autopilot import Autopilot, solver_of
from mrav_nmpc_ros.flight.outputs import Command, Link
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop
from mrav_nmpc_ros.terms.obstacles import Obstacle

CALLS_TOPIC, CALLS_ROLE = "nmpc_node/calls", "calls"
#: The methods that change an autopilot.
METHODS = frozenset(
    name for name, item in vars(Autopilot).items() if inspect.isfunction(item) and name[0] != "_"
) - {"status", "trace", "learned_config", "as_obstacle"}
_LONGEST_LIST = 64
_MOST_WAITING = 100_000
# The caller may use its arrays again, and a generator can be read only once.
_OWN_COPY: dict[type, Any] = {np.ndarray: np.ndarray.copy, list: list, GeneratorType: list}


class Call(NamedTuple):
    method: str
    arguments: Sequence[Any]
    keywords: Mapping[str, Any] = {}
    #: What the autopilot's timer read during the call.
    timer_s: Sequence[float] = ()


class LoggedAutopilot(Autopilot):
    def __init__(
        self, config: Config, timer: Callable[[], float] | None = None, **options: Any
    ) -> None:
        self._calls: list[tuple[Any, ...]] = [("__init__", [config.to_yaml()])]
        self._timer_s: list[float] = []
        self._is_in_call, self._batches = False, 0

        def logged_timer() -> float:
            self._timer_s.append(reading_s := timer() if timer else 0.0)
            return reading_s

        super().__init__(config, timer and logged_timer, **options)

    def step(self, now: float, send: Callable[[Command], object] | None = None) -> Command:
        """It is recorded after its command has gone out."""
        self._is_in_call, self._timer_s = True, []
        try:
            command = super().step(now, send)
        finally:
            self._is_in_call = False
            self._calls.append(("step", (now,), {}, self._timer_s))
        sent = now, command.rotor_speeds.tolist(), command.tilt_angles.tolist()
        self._calls.append(("on_rotor_commands", sent))
        return command

    def take_calls(self) -> str:
        """Those since the last time, as JSON, with a number that shows if any were lost."""
        batch, self._calls = {"batch": self._batches, "calls": self._calls}, []
        self._batches += 1
        return json.dumps(batch, default=_encoded, separators=(",", ":"), check_circular=False)


def _logged(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def call(self: LoggedAutopilot, /, *arguments: Any, **keywords: Any) -> Any:
        if self._is_in_call:  # one method calls another, and will do so again in the replay
            return method(self, *arguments, **keywords)
        if len(self._calls) > _MOST_WAITING:  # nobody takes them, as no cycle runs
            self._calls, self._batches = [], self._batches + 1
        self._is_in_call, self._timer_s = True, []
        kept = [_OWN_COPY[type(a)](a) if type(a) in _OWN_COPY else a for a in arguments]
        self._calls.append((method.__name__, kept, keywords, self._timer_s))
        try:
            return method(self, *kept, **keywords)
        finally:
            self._is_in_call = False

    return call


for _name in METHODS - {"step"}:
    setattr(LoggedAutopilot, _name, _logged(getattr(Autopilot, _name)))


def spoil_plan(pilot: Autopilot) -> None:
    """A fault for scenarios, which a replay of them must have too."""
    solver_of(pilot).states[:] = np.nan
    solver_of(pilot).load_plan()
    if isinstance(pilot, LoggedAutopilot):
        pilot._calls.append((spoil_plan.__name__, ()))


def are_whole(texts: Sequence[str]) -> bool:
    """Whether none is lost, from before the vehicle was armed on. Each start counts from 0."""
    numbers, arms = [], False
    for batch in map(_batch, texts):
        numbers.append(batch["batch"])
        arms |= any(call.method in ("arm", "take_over") for call in batch["calls"])
    return (arms or numbers[:1] == [0]) and all(b in (0, a + 1) for a, b in pairwise(numbers))


def read_calls(texts: Sequence[str]) -> Iterator[Call]:
    for text in texts:
        for call in _batch(text)["calls"]:
            if call.method == "on_motor_link" and call.arguments:
                call = call._replace(arguments=[Link(call.arguments[0]), *call.arguments[1:]])
            yield call


def _batch(text: str) -> dict[str, Any]:
    try:
        batch = json.loads(text, object_hook=_decoded)
        return {"batch": int(batch["batch"]), "calls": [Call(*call) for call in batch["calls"]]}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"The log's calls are damaged: {error}.") from None


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LIST:
        is_set = value != 0  # most of a trajectory's coefficients are zero
        parts = np.packbits(is_set), value[is_set].astype("<f8")
        return {"$array": [value.shape, *(base64.b64encode(p.tobytes()).decode() for p in parts)]}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Trajectory):
        arrays = [name for name, item in vars(value).items() if isinstance(item, np.ndarray)]
        return {"$trajectory": [vars(value) | {"repairs": list(map(str, value.repairs))}, arrays]}
    if isinstance(value, Obstacle):
        return {"$obstacle": {n: getattr(value, n) for n in inspect.signature(Obstacle).parameters}}
    return dict(value) if isinstance(value, Mapping) else repr(value)


def _decoded(entry: dict[str, Any]) -> Any:
    match entry:
        case {"$array": [shape, mask, values]}:
            is_set = np.unpackbits(np.frombuffer(base64.b64decode(mask), np.uint8)).astype(bool)
            array = np.zeros(len(is_set))
            array[is_set] = np.frombuffer(base64.b64decode(values), "<f8")
            return array[: np.prod(shape)].reshape(shape)
        case {"$trajectory": [state, arrays]}:
            trajectory = stop(0.0, rows.at_rest(np.zeros(3)))
            vars(trajectory).update(state, **{name: np.array(state[name]) for name in arrays})
            return trajectory
        case {"$obstacle": arguments}:
            return Obstacle(**arguments)
    return entry
