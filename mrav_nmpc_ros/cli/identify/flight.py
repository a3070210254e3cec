"""Thrust, lag, inertia, drag and delay, from one ordinary flight."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import ArrayLike
from mrav_nmpc_ros.cli.common import Outcome, aligned
from mrav_nmpc_ros.cli.identify.common import (
    Finding,
    add_throttle_range,
    deliver,
    given_config,
    speed_options,
    throttle_range,
)
from mrav_nmpc_ros.identification.flight.changes import flight_changes
from mrav_nmpc_ros.identification.flight.figures import flight_figure
from mrav_nmpc_ros.identification.flight.fit import FlightFit, identify_flight
from mrav_nmpc_ros.identification.flight.fitting import Found
from mrav_nmpc_ros.identification.flight.notes import flight_notes
from mrav_nmpc_ros.identification.measurements.recording import read_recording

# By how a value's name starts.
_UNITS = {
    ("thrust",): "N/(rad/s)²",
    ("time", "command", "gyro"): "s",
    ("inertia", "rotor_inertia"): "kg·m²",
    ("rotor_drag", "inflow", "linear"): "N/(m/s)",
    ("flapping",): "N·m/(m/s)",
    ("lift", "fuselage"): "N/(m/s)²",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a flight log, a bag, a table or a PX4 ULog")
    add_throttle_range(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    recording, config = read_recording(
        arguments.log, given_config(arguments), speed_options(arguments), throttle_range(arguments)
    )
    fit = identify_flight(recording, config)
    gains = {rotor.name: g for rotor, g in zip(config.platform.rotors, fit.gains, strict=True)}
    has_wind, has_lag = (fit.values[name].is_shown for name in ("rotor_drag", "time_constant"))
    data = {
        "values": {name: _entry(found) for name, found in fit.values.items()},
        "rotor_gains": {name: _entry(found) for name, found in gains.items()},
        "not_shown": [name for name, found in fit.values.items() if not found.is_shown],
        "plain_drag": fit.drag.plain_flown,
        "plain_drag_written": fit.drag.plain_written,
        "wind": fit.drag.fit.values["wind"] if has_wind else None,
        "rising_lag_s": fit.lags_s[0] if has_lag else None,
        "falling_lag_s": fit.lags_s[1] if has_lag else None,
        "signals": _signals(fit),
        "used_s": fit.track.used_s,
        "ground_s": fit.track.ground_s,
    }
    finding = Finding(
        data=data,
        text=[_table(fit.values, gains), _overview(data)],
        notes=[*recording.notes, *flight_notes(fit)],
        figure=flight_figure(fit),
        config=config,
        changes=flight_changes(config, fit),
    )
    return deliver(arguments, arguments.log, finding, recording.simulated)


def _entry(found: Found) -> dict[str, Any]:
    return {
        "value": found.value,
        "uncertainty": found.uncertainty,
        "shown": bool(found.is_shown),
        "configured": found.configured,
    }


def _signals(fit: FlightFit) -> list[str]:
    track = fit.track
    signals = {
        "commands": track.commands,
        "speeds": track.speeds_rad_s,
        "poses": track.poses,
        "gyro": track.gyro,
        "accelerometer": track.accelerometer_m_s2,
    }
    return [name for name, signal in signals.items() if signal is not None]


def _table(values: dict[str, Found], gains: dict[str, Found]) -> str:
    rows = [("", "found", "uncertainty", "configured", "")]
    if all(gain.is_shown for gain in gains.values()):
        values = values | {f"gain of {name}": gain for name, gain in gains.items()}
    for name, found in values.items():
        unit = next((unit for starts, unit in _UNITS.items() if name.startswith(starts)), "")
        result = (f"{found.value:.4g}", f"±{found.uncertainty:.2g}")
        configured = "unset" if math.isnan(found.configured) else f"{found.configured:.4g}"
        rows.append((name, *(result if found.is_shown else ("not shown", "")), configured, unit))
    if all(found.is_shown for found in values.values()):
        return aligned(rows)
    return f"{aligned(rows)}\nWhat the flight has not shown stays as configured."


def _overview(data: dict[str, Any]) -> str:
    def listed(values: ArrayLike) -> str:
        return ", ".join("not shown" if np.isnan(v) else f"{v:.3f}" for v in np.ravel(values))

    rows = [
        ("Flight used", f"{data['used_s']:.1f} s of {', '.join(data['signals'])}"),
        ("Left out", f"{data['ground_s']:.1f} s on or near the ground"),
    ]
    if data["rising_lag_s"]:
        rising_ms, falling_ms = 1e3 * data["rising_lag_s"], 1e3 * data["falling_lag_s"]
        rows.append(("Motor lag", f"{rising_ms:.0f} ms up, {falling_ms:.0f} ms down"))
    if np.isfinite(data["plain_drag"]).any():
        rows.append(("Plain drag in x, y, z", f"{listed(data['plain_drag'])} N/(m/s)"))
        rows.append(("The same, as written", f"{listed(data['plain_drag_written'])} N/(m/s)"))
    if data["wind"] is not None:
        rows.append(("Wind in x, y", "{:.1f}, {:.1f} m/s".format(*data["wind"])))
    return aligned(rows)
