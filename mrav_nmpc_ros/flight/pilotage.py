"""What drives the rotors in a cycle: nothing, a ramp on the ground, the solver, or its backup."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.flight.backup import backup_speeds
from mrav_nmpc_ros.flight.controller import Controller
from mrav_nmpc_ros.flight.guidance import Guidance
from mrav_nmpc_ros.flight.outputs import Link, Mode
from mrav_nmpc_ros.flight.spool import Spool
from mrav_nmpc_ros.flight.supervisor import Supervisor
from mrav_nmpc_ros.flight.upset import is_upset, righting_reference
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, THRUST_SCALE, TORQUE
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.parameters.config import Config

_MAX_MISSES = 5
_TAKEOFF_WAIT_S = 3.0
_SPINNING_DESCENT_M_S = 1.5  # the spin keeps growing, so there is little time
_PREPARED_WITHIN = 0.5  # periods
_FRESH_SPEEDS_S = 0.5
_PLAUSIBLE_LOAD = (0.6, 1.6)  # thrust over weight, by the ESCs of a vehicle that hovers


class Pilotage:
    def __init__(
        self,
        config: Config,
        estimator: Estimator,
        guidance: Guidance,
        supervisor: Supervisor,
        controller: Controller,
    ) -> None:
        self._config, self._platform = config, config.platform
        self._estimator, self._guidance = estimator, guidance
        self._supervisor, self._controller = supervisor, controller
        self._delay_s: float = config["controller.command_delay"]
        self._tolerance_s: float = _PREPARED_WITHIN / config["controller.rate"]
        self._hover = find_hover(config.platform)
        self._spool = Spool(config.platform, self._hover.forces_n)
        self._stopped: list[int] = []
        self._relocations = 0
        self._horizon = controller.solver.reference.copy()
        self._prepared_s, self._prepared_revision = math.nan, -1
        self._cycle_s, self._waiting_since_s = 0.0, math.inf

    def configure(self, config: Config) -> None:
        self._config = config
        self._controller.configure(config)
        self._prepared_revision = -1

    def start_on_ground(self) -> None:
        setpoints = self._controller.setpoints
        setpoints.speeds_rad_s[:], setpoints.angles_rad[:] = 0.0, self._hover.servo_angles_rad
        self._spool = Spool(self._platform, self._hover.forces_n)
        self._start(np.array(NO_DISTURBANCE))

    def start_in_flight(self, now_s: float) -> None:
        """Carry on from the speeds that hold the vehicle up, so that nothing changes abruptly."""
        platform, estimator, setpoints = self._platform, self._estimator, self._controller.setpoints
        setpoints.speeds_rad_s[:] = platform.actuators.speed(self._hover.forces_n)
        setpoints.angles_rad[:] = self._hover.servo_angles_rad
        disturbance = np.array(NO_DISTURBANCE)
        forces_n = platform.actuators.force(np.array(estimator.readings[: len(platform.rotors)]))
        wrench = platform.allocation_matrix(setpoints.angles_rad) @ forces_n
        load = math.hypot(*wrench[:3]) / platform.weight_n
        is_fresh = now_s - estimator.rotors.stamp_s < _FRESH_SPEEDS_S
        if is_fresh and _PLAUSIBLE_LOAD[0] < load < _PLAUSIBLE_LOAD[1]:
            setpoints.speeds_rad_s[:] = platform.actuators.speed(forces_n)
            if self._config["estimator.disturbances"]:
                disturbance[THRUST_SCALE], disturbance[TORQUE] = 1 / load, -wrench[3:]
        self._start(disturbance)

    def prepare(self, time_s: float) -> None:
        """Linearise for a cycle at this time."""
        estimator, controller = self._estimator, self._controller
        if estimator.relocations != self._relocations:
            self._relocations = estimator.relocations
            controller.restart()
        position_m = estimator.position_m
        if ahead_s := time_s - self._cycle_s:
            position_m = position_m + estimator.velocity_m_s * ahead_s
        reference = self._horizon = self._guidance.horizon(
            time_s + self._delay_s, position_m, estimator.velocity_m_s
        )
        righting = is_upset(estimator.quaternion, reference, controller.righting)
        if righting != controller.righting:
            controller.set_righting(righting)
        if righting:
            reference = righting_reference(
                position_m, estimator.quaternion, estimator.body_rate_rad_s
            )
        controller.prepare(reference)
        self._prepared_s, self._prepared_revision = time_s, self._supervisor.revision

    def cycle(self, now_s: float) -> tuple[Array, Array]:
        """The rotor speeds and servo angles to send."""
        estimator, supervisor = self._estimator, self._supervisor
        setpoints = self._controller.setpoints
        # A prepared cycle is solved for the instant that it was prepared for.
        is_prepared = abs(now_s - self._prepared_s) <= self._tolerance_s
        self._cycle_s = self._prepared_s if is_prepared else now_s
        estimator.predict(now_s, self._cycle_s + self._delay_s)
        if supervisor.mode is not Mode.DISARMED:
            if len(estimator.failed_rotors) > len(self._stopped):
                self._lose_rotors(now_s)
            supervisor.supervise(now_s, self._horizon)

        if supervisor.airborne:
            is_current = (
                self._prepared_revision == supervisor.revision
                and self._relocations == estimator.relocations
            )
            if not (is_prepared and is_current):
                self.prepare(self._cycle_s)
            self._fly(now_s)
        elif supervisor.mode is Mode.DISARMED:
            setpoints.speeds_rad_s[:] = 0.0
        elif supervisor.mode not in (Mode.IDLE, Mode.TAKEOFF):
            pass  # taking over: the hover speeds stand until they can reach the motors
        elif supervisor.takeoff_height_m is None:
            setpoints.speeds_rad_s[:] = self._platform.actuators.min_speed_rad_s
        else:
            self._spool_up(now_s, supervisor.takeoff_height_m)
        self._prepared_s = math.nan
        estimator.filter.add_command(now_s + self._delay_s, setpoints.values)
        return setpoints.speeds_rad_s.copy(), setpoints.angles_rad.copy()

    def _start(self, disturbance: Array) -> None:
        self._stopped.clear()
        self._waiting_since_s = math.inf
        self._estimator.start_flight(self._controller.setpoints.values, disturbance)
        self._controller.start_flight(self._hover.forces_n)

    def _spool_up(self, now_s: float, height_m: float) -> None:
        speeds_rad_s = self._controller.setpoints.speeds_rad_s
        if (supervisor := self._supervisor).link is not Link.IN_CONTROL:
            # A take-off must not come long after it was asked for.
            speeds_rad_s[:] = self._platform.actuators.min_speed_rad_s
            self._waiting_since_s = min(self._waiting_since_s, now_s)
            if now_s - self._waiting_since_s > _TAKEOFF_WAIT_S:
                self._waiting_since_s = math.inf
                supervisor.enter(Mode.IDLE, f"take-off called off: {supervisor.link_reason}")
            return
        speeds_rad_s[:] = self._spool.speeds_rad_s(now_s)
        if not self._spool.is_done(now_s):
            return
        if not (slow := self._spool.slow_rotors(now_s, self._estimator)):
            supervisor.lift_off(now_s, height_m)
        elif self._spool.has_timed_out(now_s):
            speeds_rad_s[:] = 0.0
            reason = f"take-off stopped: the ESC of {slow} reports far too little speed"
            supervisor.enter(Mode.DISARMED, reason)

    def _fly(self, now_s: float) -> None:
        controller, solver = self._controller, self._controller.solver
        controller.feedback(now_s)
        if controller.misses >= _MAX_MISSES:
            cause = "overran its deadline" if controller.miss == "late" else "failed"
            self._supervisor.fail(now_s, f"the solver {cause} {_MAX_MISSES} times in a row")
            speeds_rad_s = backup_speeds(
                self._platform, self._estimator, solver.hover_forces_n, solver.reference[0]
            )
            controller.setpoints.speeds_rad_s[:] = speeds_rad_s
        for rotor in self._stopped:
            controller.setpoints.speeds_rad_s[rotor] = 0.0

    def _lose_rotors(self, now_s: float) -> None:
        estimator, supervisor = self._estimator, self._supervisor
        self._stopped = list(estimator.failed_rotors)
        load = 1 / estimator.thrust_scale
        hover = find_hover(self._platform, self._stopped, load)
        self._controller.lose_rotors(estimator.filter.working, hover, load)
        names = " and ".join(self._platform.rotors[rotor].name for rotor in self._stopped)
        if hover.feasible:
            reason = f"{supervisor.reason}; flying on without rotor {names}"
            supervisor.enter(supervisor.mode, reason)
        else:
            reason = f"rotor {names} stopped, and the others cannot hover"
            supervisor.fail(now_s, reason, speed_m_s=_SPINNING_DESCENT_M_S)
