"""The rules of the test double of PX4: its commander, and its output stage. There is no ROS here.

It is indoors, so it has no global position. Parameters have PX4's names and defaults.
"""

import math

import numpy as np

from mrav_nmpc_ros.files.shipped import CONFIG_FOLDER

POSITION, HOLD, DESCEND, OFFBOARD, LAND = 2, 4, 12, 14, 18
BY_COMMAND, BY_LANDING, BY_INACTION, BY_KILL_SWITCH, BY_FAILSAFE = 4, 6, 7, 8, 14
DEFAULTS = {
    "COM_DISARM_LAND": 2.0,
    "COM_DISARM_PRFLT": 10.0,
    "COM_KILL_DISARM": 5.0,
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_RCL_EXCEPT": 0,
    "NAV_RCL_ACT": 2,
}
_MODES = {(176, 1, 6, 0): OFFBOARD, (176, 1, 4, 3): HOLD, (176, 1, 3, 0): POSITION}
_LANDED_THROTTLE = 0.09
_DEAD_RECKONING_S = 5.0


def shipped_parameters(name):
    rows = (CONFIG_FOLDER / f"px4/{name}.params").read_text().splitlines()
    return {row.split()[2]: float(row.split()[3]) for row in rows if not row.startswith("#")}


class Commander:
    def __init__(self, parameters=None, release="1.15"):
        self.parameters = {**DEFAULTS, **(parameters or {})}
        if release == "1.18":  # which has no such parameter
            self.parameters["COM_KILL_DISARM"] = 5.0
        self.armed, self.nav_state, self.intention = False, POSITION, POSITION
        self.disarmed_by = self.armings_to_refuse = self.refused_armings = 0
        self.kill_switch, self.battery_is_low, self.has_sticks = False, False, True
        self.estimator_is_settled, self.lost_transmitter, self.motor_failure = True, False, False
        #: The last motor commands, and the ESCs' currents if they report any.
        self.controls, self.currents_a = np.zeros(12), np.full(12, np.nan)
        #: From the thrust set-point. All that its land detector knows of a hover in offboard.
        self.throttle = 0.0
        self.heartbeat_s = self.vision_s = -math.inf
        self._now_s = self._armed_s = self._flying_s = self._unkilled_s = self._current_s = 0.0
        self._has_taken_off = False

    @property
    def checks_pass(self):
        has_fault = self.kill_switch or self.battery_is_low or self.motor_failure
        return self.estimator_is_settled and not has_fault

    def can_run(self, mode):
        has_position = self._now_s - self.vision_s < _DEAD_RECKONING_S
        return {
            OFFBOARD: self._now_s - self.heartbeat_s < self.parameters["COM_OF_LOSS_T"],
            POSITION: self.has_sticks,
            HOLD: False,
            LAND: has_position,
            DESCEND: True,
        }[mode]

    def request(self, command, params):
        """The result: 0 is accepted, and 1 is temporarily rejected."""
        words = (command, *[*params, 0, 0][:3])
        mode = {21: LAND, 100001: params[0]}.get(command, _MODES.get(words))
        if mode and (not self.armed or self.can_run(mode)):
            self.intention = int(mode)
        elif words[:3] == (400, 0, 21196):
            self._disarm(BY_COMMAND)
        elif words[:3] == (400, 1, 0):
            if self.refused_armings < self.armings_to_refuse or not self.checks_pass:
                self.refused_armings += 1
                return 1
            self.armed = True
        else:
            return 1
        return 0

    def step(self, now_s):
        self._now_s, self.nav_state, parameters = now_s, self.intention, self.parameters
        if not self.armed:
            self._armed_s, self._unkilled_s, self._has_taken_off = now_s, now_s, False
            self._current_s, self.motor_failure = now_s, False
            return
        throttles = abs(self.controls)  # also of a negative command, which stops its motor
        if not ((throttles > 0.2) & (self.currents_a < 2 * throttles)).any():
            self._current_s = now_s
        self.motor_failure |= now_s - self._current_s > 0.1
        if self.lost_transmitter and not int(parameters["COM_RCL_EXCEPT"]) & 4:
            if parameters["NAV_RCL_ACT"] == 6:
                self._disarm(BY_FAILSAFE)
                return
            self.nav_state = next(filter(self.can_run, (LAND, DESCEND)))
        if self.intention == OFFBOARD and not self.can_run(OFFBOARD):
            if parameters["COM_OBL_RC_ACT"] == 7:
                self._disarm(BY_FAILSAFE)
                return
            wanted = {0: POSITION, 4: LAND, 5: HOLD}[parameters["COM_OBL_RC_ACT"]]
            self.nav_state = next(filter(self.can_run, (wanted, LAND, DESCEND)))
        if self.nav_state != OFFBOARD or self.throttle > _LANDED_THROTTLE:
            self._flying_s, self._has_taken_off = now_s, True
        if not self.kill_switch:
            self._unkilled_s = now_s
        if now_s - self._unkilled_s > parameters["COM_KILL_DISARM"]:
            self._disarm(BY_KILL_SWITCH)
        elif self._has_taken_off and 0 < parameters["COM_DISARM_LAND"] < now_s - self._flying_s - 1:
            self._disarm(BY_LANDING)
        elif not self._has_taken_off and 0 < parameters["COM_DISARM_PRFLT"] < now_s - self._armed_s:
            self._disarm(BY_INACTION)

    def _disarm(self, reason):
        if self.armed:
            self.armed, self.disarmed_by = False, reason


def signals(controls, reversible_flags, thrust_factor):
    """What goes to the ESCs: 0 to 1, or -1 to 1 if reversible. NaN is a stop."""
    controls, f = np.array(controls, float), thrust_factor
    if f:
        controls = np.nan_to_num(controls)  # so a NaN idles
        size = (np.sqrt((1 - f) ** 2 + 4 * f * abs(controls)) - (1 - f)) / (2 * f)
        controls = np.sign(controls) * size
    is_reversible = [reversible_flags >> slot & 1 for slot in range(len(controls))]
    return np.where(is_reversible | (controls >= 0), controls, np.nan)
