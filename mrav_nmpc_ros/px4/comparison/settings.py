"""PX4's parameters, other than the geometry, that can break a vehicle or a flight."""

import os
from collections.abc import Iterator, Mapping

import numpy as np

from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.px4.comparison.finding import Finding, note
from mrav_nmpc_ros.px4.throttle import Throttle

#: PX4's own, for what a file leaves out. None is for a parameter that is then not judged.
DEFAULTS: dict[str, float | None] = {
    "CBRK_FLIGHTTERM": 121212,
    "COM_ACT_FAIL_ACT": 0,
    "COM_DISARM_LAND": 2,
    "COM_DISARM_PRFLT": 10,
    "COM_KILL_DISARM": None,  # until 1.17
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 3,
    "COM_RC_OVERRIDE": 1,
    "DSHOT_3D_ENABLE": 0,
    "DSHOT_MIN": None,
    "EKF2_EV_CTRL": None,
    "EKF2_GPS_CTRL": 7,
    "EKF2_HGT_REF": 1,
    "FD_FAIL_P": 60,
    "FD_FAIL_R": 60,
    "IMU_GYRO_CUTOFF": 40,
    "MAN_KILL_GEST_T": -1,
    "MAN_OVERRIDE_SPD": None,  # from 1.18 on
    "MPC_MANTHR_MIN": 0.08,
    "NAV_RCL_ACT": 2,
    "RC_MAP_KILL_SW": None,
    "SYS_HAS_GPS": 1,
    "THR_MDL_FAC": 0,
    "UXRCE_DDS_CFG": None,
    "UXRCE_DDS_DOM_ID": None,
    "UXRCE_DDS_PTCFG": None,
}

_NO_STICKS = 4  # COM_RC_IN_MODE
_MANUAL_MODES, _LAND, _GLOBAL_MODES, _STOPS = (0, 1, 2), 4, (3, 5), (6, 7)  # COM_OBL_RC_ACT
_OFFBOARD_EXCEPTED = 0b100  # COM_RCL_EXCEPT
_RC_LOSS_STOPS = (5, 6)  # NAV_RCL_ACT
_LOSS_RANGE_S = (0.15, 0.5)  # the heartbeat comes every 0.05 s
_EV_POSITION_AND_YAW, _VISION = 0b1011, 3
_TERMINATION_OFF = 121212
_ETHERNET = 1000
_FILTER_DELAY = 0.225  # of a second-order Butterworth filter, in periods of its cutoff
_LONGEST_LEARNED_S = 0.015
_Values = Mapping[str, float]


def compare_settings(config: Config, given: _Values) -> Iterator[Finding]:
    values = {name: value for name, value in DEFAULTS.items() if value is not None} | dict(given)
    yield from _kill_delay(given)
    for compare in (_transmitter, _disarming, _throttle, _link):
        yield from compare(config, values)
    if config["px4.hil"]:
        if values["COM_OBL_RC_ACT"] not in _STOPS:
            yield Finding("COM_OBL_RC_ACT", "PX4 would try to fly the bench. Set 7, disarm.")
    else:
        for compare in (_failsafe, _fallback, _estimator, _gyro, _interference):
            yield from compare(config, values)


def _kill_delay(given: _Values) -> Iterator[Finding]:
    """A file that has the commander's other parameters, and lacks this one, may be from 1.18."""
    name, text = "COM_KILL_DISARM", "PX4 restarts the motors if the kill switch is released in 5 s."
    if name not in given and any(n.startswith(("COM_", "MAN_OVERRIDE_SPD")) for n in given):
        yield note(name, f"{text} Before 1.18, set 0. From 1.18 on, only the bridge prevents that.")
    elif given.get(name) != 0:
        yield Finding(name, "The motors can restart when the kill switch is released. Set 0.")


def _transmitter(config: Config, values: _Values) -> Iterator[Finding]:
    if not values.get("RC_MAP_KILL_SW") and values["MAN_KILL_GEST_T"] <= 0:
        text = "Map a kill switch: nothing else stops the motors when the link is down."
        yield Finding("RC_MAP_KILL_SW", text, must_change="RC_MAP_KILL_SW" in values)
    name, stops = "NAV_RCL_ACT", values["NAV_RCL_ACT"] in _RC_LOSS_STOPS
    if values["COM_RC_IN_MODE"] == _NO_STICKS:
        yield note("COM_RC_IN_MODE", "PX4 ignores the transmitter, and so its kill switch.")
    elif int(values["COM_RCL_EXCEPT"]) & _OFFBOARD_EXCEPTED:
        yield note("COM_RCL_EXCEPT", "If the transmitter drops out, there is no kill switch.")
    elif config["px4.hil"]:
        if not stops:
            yield Finding(name, "If the transmitter drops out, PX4 tries to fly the bench. Set 6.")
    elif stops:
        yield Finding(name, "The vehicle falls if the transmitter drops out. Set 3, land.")
    else:
        yield note(name, "If the transmitter drops out, PX4 takes the vehicle from the controller.")


def _disarming(config: Config, values: _Values) -> Iterator[Finding]:
    if values["COM_DISARM_PRFLT"] > 0:
        yield Finding("COM_DISARM_PRFLT", "PX4 disarms after that long at idle. Set -1.")
    actuators = config.platform.actuators
    hover_rad_s = actuators.speed(find_hover(config.platform).forces_n)
    hover = np.nan_to_num(
        abs(Throttle(config).controls(0.0, hover_rad_s)) * (hover_rad_s != 0)
    ).mean()
    if values["COM_DISARM_LAND"] <= 0:
        if not config["px4.hil"]:
            yield note("COM_DISARM_LAND", "After a landing of PX4's own, the rotors keep idling.")
    elif config["px4.hil"]:
        yield Finding("COM_DISARM_LAND", "PX4 takes a low throttle for a landing. Set -1.")
    elif hover < 1.5 * (values["MPC_MANTHR_MIN"] + 0.01):  # PX4's threshold, and a margin
        yield Finding(
            "COM_DISARM_LAND",
            f"The hover throttle, {hover:.2f}, is so near MPC_MANTHR_MIN that PX4 may take a hover "
            "for a landing, and disarm. Lower that, or set this to -1.",
        )
    else:
        yield note("COM_DISARM_LAND", "Right for flight. It ends a bench run: see bench.params.")


def _throttle(config: Config, values: _Values) -> Iterator[Finding]:
    is_reversible = config.platform.actuators.is_reversible
    factor, idle_duty = config["px4.thr_mdl_fac"], config["px4.idle_duty"]
    if abs(values["THR_MDL_FAC"] - factor) > 0.005:
        yield Finding("THR_MDL_FAC", f"px4.thr_mdl_fac is {factor:g}. They must be the same.")
    elif factor and is_reversible.any():
        yield Finding("THR_MDL_FAC", "PX4 then idles a reversible rotor that should stop. Set 0.")
    if values["DSHOT_3D_ENABLE"] and not is_reversible.all():
        yield Finding("DSHOT_3D_ENABLE", "For a rotor that turns one way, idle is then reverse.")
    uses_idle_duty = config["px4.calibration_voltage"] or is_reversible.any()
    if uses_idle_duty and abs(values.get("DSHOT_MIN", idle_duty) - idle_duty) > 0.005:
        yield note("DSHOT_MIN", f"px4.idle_duty is {idle_duty:g}. With DShot, they are the same.")


def _link(config: Config, values: _Values) -> Iterator[Finding]:
    shortest_s, longest_s = _LOSS_RANGE_S
    if values["COM_OF_LOSS_T"] > longest_s:
        text = "If the link dies, PX4 holds the last motor command for that long. Set 0.3."
        yield Finding("COM_OF_LOSS_T", text)
    elif values["COM_OF_LOSS_T"] < shortest_s:
        yield Finding("COM_OF_LOSS_T", "A late heartbeat or two would end the flight. Set 0.3.")
    if values.get("UXRCE_DDS_CFG") == _ETHERNET and "MAN_OVERRIDE_SPD" not in values:
        yield note(
            "UXRCE_DDS_CFG",
            "Before 1.18, a high rate over Ethernet can hang PX4's client until a reboot. The "
            f"bridge sends up to {config['px4.max_message_rate']:g} Hz. Try that on a bench first.",
        )
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if "UXRCE_DDS_DOM_ID" in values and f"{values['UXRCE_DDS_DOM_ID']:g}" != domain:
        yield note("UXRCE_DDS_DOM_ID", f"ROS_DOMAIN_ID is {domain} here. They must be the same.")
    if values.get("UXRCE_DDS_PTCFG") == 0:
        yield note(
            "UXRCE_DDS_PTCFG",
            "Anyone on the agent's network can command the motors. Set 1 if every node runs on "
            "the agent's computer.",
        )


def _is_indoors(config: Config, values: _Values) -> bool:
    has_gps = values["SYS_HAS_GPS"] and int(values["EKF2_GPS_CTRL"]) & 1
    return config["px4.pose_source"] == "mocap" or not has_gps


def _failsafe(config: Config, values: _Values) -> Iterator[Finding]:
    """What PX4 does by itself when the heartbeat stops."""
    name, action = "COM_OBL_RC_ACT", values["COM_OBL_RC_ACT"]
    if action in _STOPS:
        yield Finding(name, "The vehicle drops when the heartbeat stops. Set 4, land.")
    elif action in _GLOBAL_MODES and _is_indoors(config, values):
        yield Finding(name, "That mode needs a global position. Set 4, land.")
    elif action in _MANUAL_MODES and values["COM_RC_IN_MODE"] == _NO_STICKS:
        yield Finding(name, "That mode needs sticks, which COM_RC_IN_MODE turns off. Set 4, land.")
    elif action in _MANUAL_MODES:
        yield note(name, "A pilot has to stand by, with the throttle at hover. 4 lands.")
    elif action not in (_LAND, *_GLOBAL_MODES):
        yield Finding(name, "That action is not known here. Set 4, land.")


def _fallback(config: Config, values: _Values) -> Iterator[Finding]:
    """What the bridge asks for."""
    refused = "PX4 will refuse px4.fallback: {}, and be asked to land."
    if config["px4.fallback"] == "hold" and _is_indoors(config, values):
        yield Finding("EKF2_GPS_CTRL", f"Without GPS, {refused.format('hold')}")
    if config["px4.fallback"] == "position" and values["COM_RC_IN_MODE"] == _NO_STICKS:
        yield Finding("COM_RC_IN_MODE", f"Without sticks, {refused.format('position')}")


def _estimator(config: Config, values: _Values) -> Iterator[Finding]:
    if config["px4.pose_source"] != "mocap":
        return
    if ~int(values.get("EKF2_EV_CTRL", 0)) & _EV_POSITION_AND_YAW:
        yield Finding("EKF2_EV_CTRL", "PX4 needs motion capture to hold its position. Set 11.")
    if values["EKF2_HGT_REF"] != _VISION:
        yield Finding("EKF2_HGT_REF", "PX4's height should follow motion capture. Set 3.")


def _gyro(config: Config, values: _Values) -> Iterator[Finding]:
    cutoff_hz, given_s = values["IMU_GYRO_CUTOFF"], config["estimator.gyro_delay"]
    delay_s = _FILTER_DELAY / cutoff_hz if cutoff_hz > 0 else 0.0
    text = f"It delays vehicle_angular_velocity, where that is exported, by {delay_s:.4f} s"
    if given_s is None and delay_s > _LONGEST_LEARNED_S:
        mend = "Raise it, or set estimator.gyro_delay."
        yield Finding("IMU_GYRO_CUTOFF", f"{text}: more than is learned. {mend}")
    elif given_s is not None and abs(given_s - delay_s) > 0.002:
        # Zero is right for stock firmware, whose sensor_combined has not been filtered.
        text += f", and estimator.gyro_delay is {given_s:g}."
        yield Finding("IMU_GYRO_CUTOFF", text, must_change=given_s > 0)


def _interference(config: Config, values: _Values) -> Iterator[Finding]:
    """Where PX4 ends a flight that the controller would go on with."""
    is_watched = [name for name in ("FD_FAIL_R", "FD_FAIL_P") if values[name] > 0]
    if is_watched and values["CBRK_FLIGHTTERM"] != _TERMINATION_OFF:
        yield Finding(
            "CBRK_FLIGHTTERM",
            f"PX4 stops the motors for good beyond the tilt of {' or '.join(is_watched)}.",
            must_change=bool(config.platform.actuators.is_reversible.any()),
        )
    if values["COM_ACT_FAIL_ACT"]:
        yield note("COM_ACT_FAIL_ACT", "PX4 takes the vehicle when it finds that a motor failed.")
    if "MAN_OVERRIDE_SPD" in values:
        name, overrides = "MAN_OVERRIDE_SPD", values["MAN_OVERRIDE_SPD"] > 0
    else:
        name, overrides = "COM_RC_OVERRIDE", bool(int(values["COM_RC_OVERRIDE"]) & 2)
    if overrides:
        yield note(name, "Moving a stick takes the vehicle from the controller.")
