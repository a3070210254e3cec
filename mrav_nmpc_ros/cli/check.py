"""`mrav-nmpc check CONFIG`."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.design import Design, Failure, check_design
from mrav_nmpc_ros.analysis.design_figure import design_figure
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path, overrides_of
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.pushing import most_force_n
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.parameters.schema import find_parameter
from mrav_nmpc_ros.px4.comparison.compare import compare_with_px4
from mrav_nmpc_ros.px4.throttle import guessed_curve_warning
from mrav_nmpc_ros.reference.shapes import build_reference, preflight_report
from mrav_nmpc_ros.simulation.check_flight import CheckFlight, fly_check, fly_losses
from mrav_nmpc_ros.simulation.rotor_loss import HEIGHT_M, RotorLoss

_OF_A_LOSS = "named", "crashed", "height_lost_m", "strayed_m", "spin_rad_s"
_NEAR_GOAL_M = 0.5
_WAYS = {"forward": (1, 0, 0), "back": (-1, 0, 0), "left": (0, 1, 0), "right": (0, -1, 0)}
_WAYS |= {"up": (0, 0, 1), "down": (0, 0, -1)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", help="the vehicle, as a preset or a file")
    parser.add_argument("--no-flight", action="store_true", help="leave out the simulated flights")
    parser.add_argument(
        "--px4", type=Path, metavar="FILE", help="PX4's parameters, to name those that disagree"
    )
    add_shared(parser, "--set", "--out")


def run(arguments: argparse.Namespace) -> Outcome:
    config = load_config(arguments.config, overrides_of(arguments))
    platform = config.platform
    px4 = compare_with_px4(config, arguments.px4) if arguments.px4 else None
    design = check_design(platform)
    picture = output_path(arguments.out / "check.png", arguments.config, arguments.px4)
    design_figure(platform, design).savefig(picture, dpi=110)
    hover_m = np.array([0.0, 0.0, config["flight.takeoff_height"]])
    reference = build_reference(config, hover_m, 0.0)
    warnings = design.warnings + preflight_report(config, reference, hover_m)
    warnings += filter(None, [guessed_curve_warning(config)])
    roll_deg, pitch_deg = _hover_attitude_deg(design)
    lateral_n = design.lateral_forces_n
    pushes_n = {name: most_force_n(platform, way) for name, way in _WAYS.items()}
    lateral = f"{lateral_n.min():.2f} N every way, {lateral_n.max():.2f} N at best"
    rows = [
        ("Actuation", f"rank {design.rank}, {design.actuation}"),
        ("Thrust-to-weight", f"{design.thrust_to_weight:.2f}"),
        ("Hover attitude", f"roll {roll_deg:.1f}°, pitch {pitch_deg:.1f}°"),
        ("Lateral force while level", lateral),
        ("Pushes with, in N", ", ".join(f"{n:.3g} {name}" for name, n in pushes_n.items())),
        ("Picture", str(picture)),
    ]
    blocks = [aligned(rows), _rotors(platform, design), _estimates(config), "\n".join(warnings)]
    blocks += [] if px4 is None else [_px4_findings(px4)]
    arguments.show_now("\n\n".join(filter(None, blocks)))

    flight, losses = None, []
    if not arguments.no_flight:
        print("\nFlying it in simulation. The first flight of a new layout compiles its solver.")
        flight = fly_check(config)
        losses = [] if flight.problem else fly_losses(config)
    data = {
        "name": platform.name,
        "rotors": [rotor.name for rotor in platform.rotors],
        "rank": design.rank,
        "actuation": design.actuation,
        "fully_actuated": design.rank == 6,
        "allocation_matrix": platform.allocation_matrix(),
        "hover_speeds_rad_s": design.hover_speeds_rad_s,
        "hover_forces_n": design.hover.forces_n,
        "hover_attitude_deg": [roll_deg, pitch_deg],
        "hover_servo_angles_deg": np.degrees(design.hover.servo_angles_rad),
        "thrust_to_weight": design.thrust_to_weight,
        "lateral_force_n": lateral_n.min(),
        "max_lateral_force_n": lateral_n.max(),
        "push_forces_n": pushes_n,
        "rotor_failures": [vars(failure) for failure in design.failures],
        "rotor_loss_flights": [{key: getattr(loss, key) for key in _OF_A_LOSS} for loss in losses],
        "flight": flight and asdict(flight),
        "warnings": warnings,
        "picture": picture,
        "estimated": config.estimated,
        "px4": px4,
    }
    problems = [flight.problem if flight else ""]
    if names := dict.fromkeys(row["parameter"] for row in px4 or () if row["must_change"]):
        problems.append(f"Unsafe, or in disagreement with PX4: {', '.join(names)}.")
    text = _flights(flight, design, losses) if flight and losses else ""
    return Outcome(data, text, " ".join(filter(None, problems)))


def _flights(flight: CheckFlight, design: Design, losses: list[RotorLoss]) -> str:
    errors = f"within {1e3 * flight.max_error_m:.1f} mm"
    rows = [("Simulated flight", f"took off, flew a figure-eight ({errors}), landed")]
    for failure, loss in zip(design.failures, losses, strict=True):
        rows.append((f"Without {failure.rotor}", _consequence(failure, loss)))
    return f"\n{aligned(rows)}"


def _px4_findings(findings: list[dict[str, Any]]) -> str:
    rows = [("", "PX4 parameter", "Value", "")]
    for finding in findings:
        value = "not in the file" if finding["value"] is None else f"{finding['value']:g}"
        verdict = "CHANGE" if finding["must_change"] else "note"
        rows.append((verdict, finding["parameter"], value, finding["problem"]))
    return aligned(rows) if findings else "PX4's parameters agree."


def _hover_attitude_deg(design: Design) -> tuple[float, float]:
    """Roll and pitch. Adding zero turns a -0.0 into 0.0."""
    x, y, z = design.hover.up_body
    roll_deg = round(math.degrees(math.atan2(y, z)), 3) + 0.0
    pitch_deg = round(math.degrees(-math.asin(x)), 3) + 0.0
    return roll_deg, pitch_deg


def _rotors(platform: Platform, design: Design) -> str:
    rows = [("", "Rotor", "Spin", "Hover, Hz", "Hover, N", "Of its top thrust", "If it stops")]
    for index, (rotor, failure) in enumerate(zip(platform.rotors, design.failures, strict=True)):
        force_n = design.hover.forces_n[index]
        rows.append(
            (
                str(index + 1),
                rotor.name,
                "cw" if rotor.clockwise else "ccw",
                f"{design.hover_speeds_rad_s[index] / math.tau:.1f}",
                f"{force_n:.3g}",
                f"{force_n / platform.actuators.max_force_n[index]:.0%}",
                _consequence(failure, None),
            )
        )
    return aligned(rows)


def _estimates(config: Config) -> str:
    rows = [("Estimated, not given", "Value", "Unit")]
    for key, value in config.estimated.items():
        text = value if isinstance(value, str) else ", ".join(f"{v:g}" for v in np.ravel(value))
        unit = find_parameter(key, value).unit.replace("speed", config["platform.speed_unit"])
        rows.append((key, text, unit))
    return aligned(rows) if config.estimated else ""


def _consequence(failure: Failure, loss: RotorLoss | None) -> str:
    if failure.plan == "slow the fall":
        return "cannot fly on: it slows the fall"
    if loss and loss.crashed:
        return f"tries to {failure.plan}, but crashed from {HEIGHT_M:g} m"
    if failure.plan == "land":
        return "can barely hover: it lands at once"
    if loss and loss.goal_error_m > _NEAR_GOAL_M:
        return f"tries to {failure.plan}, but missed a goal by {loss.goal_error_m:.1f} m"
    if failure.plan == "spin":
        text = f"flies on, spinning at {loss.spin_rad_s:.0f} rad/s" if loss else "tries to spin"
    elif failure.hovers:
        text = f"hovers, tilted {math.degrees(failure.tilt_rad):.0f}°"
        text += "" if failure.keeps_control else ", but lacks torque one way"
    else:
        text = "hovers, turning slowly"
    if loss:
        text += f"; lost {loss.height_lost_m:.2f} m, strayed {loss.strayed_m:.2f} m"
    return text
