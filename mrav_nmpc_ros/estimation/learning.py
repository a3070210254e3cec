"""What the filter may learn of the vehicle, and when."""

import math
from collections.abc import Callable

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Regime
from mrav_nmpc_ros.estimation.first_moments import FirstMoments
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.learned import learned_config
from mrav_nmpc_ros.estimation.process import VELOCITY
from mrav_nmpc_ros.estimation.reversals import Reversals
from mrav_nmpc_ros.estimation.spin_up_delay import SpinUpDelay
from mrav_nmpc_ros.model.air import smallness
from mrav_nmpc_ros.model.dynamics import AIR, TORQUE
from mrav_nmpc_ros.model.hover import Hover, find_hover
from mrav_nmpc_ros.parameters.config import Config

_SHOWS_DRAG_M_S = 0.5
_AT_REST = 0.3  # of its hover speed: a failed rotor that is slower may only be windmilling


class Learning:
    def __init__(self, config: Config, kalman: KalmanFilter) -> None:
        platform, self.filter, self._slots = config.platform, kalman, kalman.slots
        self.rotors, self.reversals = len(platform.rotors), Reversals(platform.actuators)
        self._at_rest_rad_s = _AT_REST * platform.hover_speeds_rad_s
        self._learns: bool = config["estimator.disturbances"]
        self._first_moments = FirstMoments(config, kalman)
        self._spin_up = SpinUpDelay(config) if smallness(platform) else None
        self._regime, self._swiftest_m_s = Regime(), 0.0
        #: Whether the take-off check has seen the vehicle move.
        self.has_lifted_off = False
        self._whole = find_hover(platform)
        self.fly_without((), self._whole)

    def fly_without(self, failed: tuple[int, ...], hover: Hover) -> None:
        """`hover` is the trim on the rotors that work and are not in doubt."""
        self.failed, self.hover, self.spins = failed, hover, hover.spins

    def start_flight(self, now_s: float, actuators: Array, trim: Array, is_hovering: bool) -> None:
        self.filter.restart_model(actuators)
        if self._learns:
            first = self._slots["disturbance"].start
            self.filter.forget(slice(first, first + TORQUE.stop), trim)
        self._first_moments.start_flight()
        if is_hovering:
            self._first_moments.begin(now_s, lifts_off=False)
            self._first_moments.guess_delay(in_hover=True)
        self._swiftest_m_s = 0.0

    def enter(self, regime: Regime) -> None:
        """Before each cycle's samples."""
        before, self._regime = self._regime, regime
        if regime.is_checking and not before.is_checking:
            self._first_moments.expect_delay(self._spin_up.extra_s() if self._spin_up else None)
        if before.is_checking and not regime.is_checking:
            # Some of the lag and the delay was learned with the legs brushing the ground.
            self.filter.doubt_again(
                slice(self._slots["motors"].start, self._slots["extra_delay"].stop)
            )
        self.has_lifted_off &= regime.is_checking
        if regime.airborne != self.filter.airborne:
            self.filter.set_airborne(regime.airborne)

    def before_prediction(self) -> None:
        self.filter.suspend_learning(self._regime.airborne and self._regime.may_touch_down)

    def note_pose(self) -> None:
        speed_m_s = math.hypot(*self.filter.state[VELOCITY].tolist()[:2])
        self._swiftest_m_s = max(self._swiftest_m_s, speed_m_s)

    def note_lift_off(self, now_s: float, has_moved: bool, has_risen: bool) -> None:
        """In each cycle of the take-off check. Until it has risen, it may slide on its legs."""
        had_moved, self.has_lifted_off = self.has_lifted_off, has_moved
        if not (had_moved and has_risen):
            self._first_moments.begin(now_s, lifts_off=True)
            if has_moved and self._learns:
                self.filter.leave_ground(keeps_trim=had_moved)
                self._first_moments.guess_delay()

    def add_command(self, now_s: float, command: Array, risen_m: float) -> None:
        if self.reversals.can_happen:
            self.reversals.add_command(now_s, command)
        if self._spin_up and not self.filter.airborne:
            self._spin_up.add_command(now_s, command)
        self._first_moments.update(now_s, risen_m)

    def fuse_readings(self, stamp_s: float, news: list[float]) -> list[float] | None:
        """Of the actuators, with NaN where there is no news. In flight, it returns each less its
        estimate, and leaves NaN for the rotors that have failed."""
        kalman = self.filter
        if not kalman.airborne:  # spinning up from rest is no first-order lag
            if self._spin_up:
                self._spin_up.add_readings(stamp_s, news)
            return None
        for rotor in self.failed:
            runs_down = kalman.state[self._slots["gains"].start + rotor] > 0
            if runs_down and abs(news[rotor]) > self._at_rest_rad_s[rotor]:
                kalman.free_speed(rotor)
            else:
                news[rotor] = math.nan
        if self.reversals.can_happen:
            for rotor in self.reversals.pausing(stamp_s, news):
                kalman.free_speed(rotor)
        residuals = kalman.fuse_actuators(stamp_s, news)
        for rotor in self.failed:
            news[rotor] = math.nan
        return residuals

    def hide_failed(self) -> None:
        """After a prediction: the plan must not count on a rotor that is running down."""
        for rotor in self.failed:
            self.filter.predicted[self._slots["gains"].start + rotor] = 0.0

    def speeds_and_gyro_bias(self) -> tuple[Array, Array]:
        state, slots = self.filter.state, self._slots
        return state[slots["speeds"]], state[slots["gyro_bias"]]

    def lessons(self) -> Callable[[Config], Config]:
        """What writes all that has been learned by now into a configuration."""
        kalman = self.filter
        state, doubt, delay_s = kalman.state.copy(), kalman.doubt(), kalman.gyro_delay_s()
        if self._swiftest_m_s < _SHOWS_DRAG_M_S:  # in hover, drag and wind only seem to be known
            doubt[self._slots["disturbance"]][AIR["rotor_drag"]] = 1.0
        return lambda config: learned_config(config, self._slots, state, doubt, delay_s)
