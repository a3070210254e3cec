"""The allocation matrix, from a flight with measured rotor speeds."""

import argparse
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.cli.common import Outcome, aligned
from mrav_nmpc_ros.cli.identify.common import Finding, deliver, given_config, speed_options
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.allocation.figures import allocation_figure
from mrav_nmpc_ros.identification.allocation.fit import ROWS, AllocationFit, identify_allocation
from mrav_nmpc_ros.identification.allocation.wrenches import CUTOFF_HZ, Wrenches, measure_wrenches
from mrav_nmpc_ros.identification.measurements.recording import read_recording
from mrav_nmpc_ros.identification.updates import allocation_changes

_LOWEST_CUTOFF_HZ = 0.5
_HIGHEST_CUTOFF_HZ = 15.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a flight log, a bag, a table or a PX4 ULog")
    parser.add_argument(
        "--cutoff",
        type=float,
        default=CUTOFF_HZ,
        metavar="HZ",
        help=f"the frequency above which motion and speeds are filtered out ({CUTOFF_HZ:g})",
    )


def run(arguments: argparse.Namespace) -> Outcome:
    if not _LOWEST_CUTOFF_HZ <= arguments.cutoff <= _HIGHEST_CUTOFF_HZ:
        raise InputError(
            f"--cutoff is {arguments.cutoff}: give {_LOWEST_CUTOFF_HZ:g} to "
            f"{_HIGHEST_CUTOFF_HZ:g} Hz."
        )
    flight, config = read_recording(
        arguments.log, given_config(arguments), speed_options(arguments), needs_speeds=True
    )
    platform = config.platform
    wrenches = measure_wrenches(flight, platform, arguments.cutoff)
    fit = identify_allocation(wrenches, platform)

    names = [rotor.name for rotor in platform.rotors]
    actuators = platform.actuators
    configured = float(np.mean(actuators.max_force_n / actuators.max_speed_rad_s**2))
    coefficient = fit.thrust_scale * configured
    used_s = fit.used.sum() / wrenches.rate_hz
    verdicts = dict(zip(ROWS, fit.rows, strict=True))
    data = {
        "thrust_coefficient": coefficient,
        "thrust_scale": fit.thrust_scale,
        "rotors": names,
        "allocation_matrix": fit.matrix,
        "nominal": fit.nominal,
        "free_fit": fit.free,
        "uncertainty": fit.uncertainty,
        "difference": fit.free - fit.nominal,
        "supported": fit.supported,
        "rows": {name: vars(verdict) for name, verdict in verdicts.items()},
        "doubtful_rows": [name for name, verdict in verdicts.items() if verdict.doubt],
        "used_s": used_s,
        "ground_s": wrenches.ground_s,
        "spikes": wrenches.spikes,
        "speed_delay_s": wrenches.speed_delay_s,
    }
    finding = Finding(
        data=data,
        text=[_overview(wrenches, fit, coefficient, used_s), _entries(fit, names)],
        notes=[*flight.notes, *_doubts(fit)],
        figure=allocation_figure(wrenches, fit, names),
        config=config,
        changes=allocation_changes(config, fit),
    )
    return deliver(arguments, arguments.log, finding, flight.simulated)


def _overview(wrenches: Wrenches, fit: AllocationFit, coefficient: float, used_s: float) -> str:
    thrust = f"{coefficient:.4g} N/(rad/s)², {fit.thrust_scale:.1%} of the configured"
    left_out = f"{wrenches.ground_s:.1f} s on or near the ground, {wrenches.spikes} speed spikes"
    rows = [
        ("Thrust coefficient", thrust),
        ("Flight used", f"{used_s:.1f} s, filtered at {wrenches.cutoff_hz:.3g} Hz"),
        ("Left out", left_out),
        ("Speeds lag the motion by", f"{1e3 * wrenches.speed_delay_s:.0f} ms"),
        ("Entries supported", f"{fit.supported.sum()} of {fit.supported.size}"),
    ]
    return aligned(rows)


def _entries(fit: AllocationFit, names: list[str]) -> str:
    rows = [("", "", *names)]
    for row, name in enumerate(ROWS):
        marks = np.where(fit.supported[row], "", "*")
        written = [f"{v: .4f}{mark}" for v, mark in zip(fit.matrix[row], marks, strict=True)]
        rows += [
            (name, "written", *written),
            ("", "fit − nominal", *(f"{v:+.4f}" for v in fit.free[row] - fit.nominal[row])),
            ("", "uncertainty", *(f"±{v:.4f}" for v in fit.uncertainty[row])),
        ]
    if fit.supported.all():
        return aligned(rows)
    return f"{aligned(rows)}\n* The data do not support it: the nominal value is kept."


def _doubts(fit: AllocationFit) -> list[str]:
    notes = []
    for name, verdict, supported in zip(ROWS, fit.rows, fit.supported, strict=True):
        if verdict.doubt:
            notes.append(f"The {name} row is doubtful, and stays nominal: {verdict.doubt}.")
        elif not supported.all():
            notes.append(f"In the {name} row, {(~supported).sum()} uncertain entries stay nominal.")
    if notes:
        notes.append("A longer flight of `reference.shape: excitation` may support more.")
    return notes
