"""The controller of another checkout, to fly in this one's simulator."""

import contextlib
import importlib
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import CommandRefused, InputError
from mrav_nmpc_ros.flight.outputs import Command, Mode, Status
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.trajectory import Setpoint, Trajectory

_PACKAGE = "mrav_nmpc_ros"
_SAMPLE_S = 0.02
#: The modules of each checkout that is not in use now.
_put_aside: dict[Path, dict[str, ModuleType]] = {}


@contextlib.contextmanager
def controller_of(checkout: Path) -> Iterator[Callable[[Config], "_TheirPilot"]]:
    """Meanwhile, `import mrav_nmpc_ros` finds theirs. Our modules hold on to each other."""
    if not (checkout / _PACKAGE / "__init__.py").is_file():
        raise InputError(f"{checkout} is not a checkout of this project: it has no {_PACKAGE}/.")
    ours = _swap_modules(_put_aside.get(checkout, {}))
    sys.path.insert(0, str(checkout))
    try:
        yield partial(_TheirPilot, importlib.import_module(_PACKAGE))
    finally:
        sys.path.remove(str(checkout))
        _put_aside[checkout] = _swap_modules(ours)


def _swap_modules(modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == _PACKAGE]
    before = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return before


class _TheirPilot:
    """Their `Autopilot`, through its documented interface, with our types on the outside."""

    def __init__(self, package: ModuleType, config: Config) -> None:
        self._package, self.config = package, config
        values = {key: v for key, v in config.given.items() if not key.startswith("simulator.")}
        self._pilot = package.Autopilot(package.Config(values), lambda: 0.0)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._call, getattr(self._pilot, name))

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except self._package.CommandRefused as refusal:
            raise CommandRefused(str(refusal)) from None

    @property
    def mode(self) -> Mode:
        return Mode(self._pilot.mode)

    def step(self, now: float) -> Command:
        given = self._pilot.step(now)
        return Command(given.rotor_speeds, given.tilt_angles, Mode(given.mode), given.sample_stamp)

    def follow(self, trajectory: Trajectory) -> None:
        count = 1 + round(trajectory.duration / _SAMPLE_S)
        times_s = np.linspace(trajectory.start_time, trajectory.end_time, count)
        rows = trajectory.sample_rows(times_s) * (math.nan if trajectory.is_empty else 1.0)
        columns = vars(Setpoint.of(rows)).values()
        theirs = self._package.SampledTrajectory(times_s, *columns, stamped=trajectory.stamped)
        self._pilot.follow(theirs)

    def status(self) -> Status:
        """What theirs lacks is NaN."""
        status = self._pilot.status()
        values: dict[str, Any] = {
            f.name: getattr(status, f.name, np.full(3, math.nan)) for f in fields(Status)
        }
        return replace(Status(**values), mode=self.mode, inputs={})
