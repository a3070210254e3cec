"""The table: for each guard, the phases that it watches, and the reaction to its finding."""

import math
from collections.abc import Callable, Set
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from mrav_nmpc_ros.safety import transitions as to
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.phases import (
    ARMED,
    BLIND,
    CRUISING,
    FLYING,
    LANDING,
    SETTLING,
    Finding,
    Phase,
    State,
)

_SLOW_PERIOD_S = 0.019


class Row(NamedTuple):
    #: The guard `pose_lost` is the class `PoseLost` in guards/pose_lost.py.
    guard: str
    phases: Set[Phase]
    reaction: Callable[[Situation, Finding], State]


# Reactions follow in this order. One is left out if another has left its phases.
TABLE = (
    Row("clock_jump", {Phase.HOLDING, Phase.TRACKING}, to.brake),
    Row("rotor_lost", FLYING, to.carry_on),
    Row("cannot_hover", FLYING, to.descend_quickly),
    Row("spins_on_odometry", FLYING, to.descend_quickly),
    Row("barely_hovers", FLYING, to.failsafe),
    Row("weak_rotor", FLYING, to.warn),
    Row("low_thrust_margin", CRUISING - {Phase.CHECKING}, to.warn),
    Row("out_of_thrust", CRUISING - {Phase.CHECKING}, to.failsafe),
    Row("motors_fall_behind", CRUISING - {Phase.CHECKING}, to.land_on_what_is_left),
    Row("pose_lost", ARMED - BLIND - {Phase.ABORTING}, to.descend_blind),
    Row("attitude_lost", CRUISING, to.failsafe),
    Row("gyro_lost", ARMED, to.failsafe),
    Row("solver_dead", FLYING, to.failsafe),
    Row("slow_rotor", {Phase.SPINNING_UP}, to.disarm),
    Row("fast_esc", {Phase.SPINNING_UP}, to.disarm),
    Row("wrong_response", {Phase.CHECKING}, to.abort),
    Row("upset", FLYING, to.right),
    Row("lying", CRUISING | LANDING, to.let_down),
    Row("tumbling", FLYING, to.disarm),
    Row("stranded", FLYING, to.disarm),
    Row("spinning", FLYING, to.calm),
    Row("oscillating", FLYING - {Phase.CHECKING}, to.calm),
    Row("thrown_about", FLYING - {Phase.CHECKING}, to.steady),
    Row("out_of_control", CRUISING, to.failsafe),
    Row("stalling_link", ARMED, to.warn),
    Row("late_commands", CRUISING - {Phase.CHECKING}, to.warn),
    Row("late_stamps", CRUISING, to.warn),
    Row("touched", CRUISING, to.warn),
    Row("held", FLYING, to.give_way),
    Row("held_down", {Phase.CLIMBING}, to.brake),
    Row("supported", LANDING, to.lift),
    Row("lifted_freely", LANDING, to.land_on_surface),
    Row("touchdown", LANDING, to.settle),
    Row("spin_braked", LANDING, to.settle),
    Row("impact", {Phase.DESCENDING_BLIND}, to.ease_off),
    Row("still_falling", SETTLING | {Phase.EASING_OFF}, to.descend_again),
    Row("outside_geofence", CRUISING, to.failsafe),
    Row("reference_outside_geofence", {Phase.TRACKING}, to.brake),
    Row("no_lift_off", {Phase.CHECKING, Phase.CLIMBING}, to.disarm),
)


class Guards:
    def __init__(self, table: tuple[Row, ...] = TABLE) -> None:
        self._kinds: list[tuple[Row, type[Guard]]] = []
        for row in table:
            module = import_module(f"{__package__}.guards.{row.guard}")
            self._kinds.append((row, getattr(module, row.guard.title().replace("_", ""))))
        self._phase: Phase | None = None
        self._watching: list[tuple[Row, Guard]] = []
        self._quick: list[tuple[Row, Guard]] = []
        self._found: list[tuple[Row, str]] = []
        self._slow_due_s = -math.inf

    def enter(self, seen: Situation) -> None:
        """Call with each new state. Guards that were watching already keep what they know."""
        if seen.state.phase is self._phase:
            return
        self._phase = seen.state.phase
        kept = {id(row): guard for row, guard in self._watching}
        rows = [
            (row, kind)
            for row, kind in self._kinds
            if seen.state.phase in row.phases and kind.is_needed(seen.config)
        ]
        self._watching = [(row, kept.get(id(row)) or kind(seen)) for row, kind in rows]
        self._quick = [(row, guard) for row, guard in self._watching if not guard.IS_SLOW]

    def is_due(self, now_s: float) -> bool:
        """All are asked at the slow rate, and in every cycle while anything is found."""
        return now_s >= self._slow_due_s or bool(self._found)

    def check(self, seen: Situation) -> list[tuple[Row, str]]:
        asked = self._quick
        if self.is_due(seen.now_s):
            asked, self._slow_due_s = self._watching, seen.now_s + _SLOW_PERIOD_S
        self._found = [(row, finding) for row, guard in asked if (finding := guard.check(seen))]
        return self._found


def react(seen: Situation, findings: list[tuple[Row, str]]) -> State:
    if seen.state.warnings:
        seen = seen._replace(state=replace(seen.state, warnings=()))
    for row, finding in findings:
        if seen.state.phase in row.phases:
            seen = seen._replace(state=row.reaction(seen, Finding(row.guard, finding)))
    return to.progress(seen)
