"""The take-off check, on a rigid body that only turns and climbs."""

import numpy as np
import pytest
from transforms3d.euler import euler2mat, euler2quat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.diagnosis.set_up.check import SetUpCheck
from mrav_nmpc_ros.diagnosis.set_up.verdict import Decision, Mistake, Verdict
from mrav_nmpc_ros.estimation.estimate import PoseNoise

CONFIG = mrav.load_config("quadrotor")
PLATFORM = CONFIG.platform
LEVERS = np.linalg.solve(PLATFORM.inertia_kg_m2, PLATFORM.allocation_matrix()[3:])
SWAPPED = LEVERS[:, [1, 0, 2, 3]]
STEP_S = 0.005


def verdicts(
    levers=LEVERS, markers=None, held_s=0, shaken_rad_s2=0, pose_hz=100, late_s=0, noise_m=0.0005
):
    """Until it is decided. The rotors are dithered about hover, and poses stamped on arrival."""
    check, rng, history = SetUpCheck(CONFIG), np.random.default_rng(1), []
    hover_rad_s, hover_n = PLATFORM.hover_speeds_rad_s, PLATFORM.hover_force_n
    speeds, (turn_rad, rate_rad_s, shake), found = np.ones(4), np.zeros((3, 3)), []
    for step in range(-200, 1200):
        now_s = step * STEP_S
        history.append((turn_rad.copy(), np.clip(0.15 * (now_s - held_s), 0.0, 0.1)))
        if step % round(1 / (pose_hz * STEP_S)) == 0:
            seen_rad, height_m = history[max(len(history) - 1 - round(late_s / STEP_S), 0)]
            seen_rad = seen_rad if markers is None else markers @ seen_rad
            position_m = [0, 0, height_m] + rng.normal(0, noise_m, 3)
            pose = [*position_m, *euler2quat(*seen_rad + rng.normal(0, 0.002, 3))]
            check.add_poses([(now_s, pose)])
        if step == 0:
            check.start(now_s, pose, PoseNoise(noise_m, 0.002), hover_rad_s, np.zeros(3))
        if step < 0:
            continue
        asked = 1 + 0.04 * np.cos(2 * np.pi * now_s * np.array([2.0, 4.2, 2.8, 5.0]))
        speeds += (asked - speeds) * STEP_S / PLATFORM.actuators.time_constant_s
        shake += 0.2 * (rng.normal(0, 3 * shaken_rad_s2, 3) - shake)
        spring_rad_s = 30.0 if now_s < held_s else np.array([2.0, 2.0, 0.0])
        by_spring = spring_rad_s**2 * turn_rad + 2 * spring_rad_s * rate_rad_s
        rate_rad_s += STEP_S * (levers @ (hover_n * (speeds**2 - 1)) - by_spring + shake)
        turn_rad += STEP_S * rate_rad_s
        check.add_rates([rate_rad_s + rng.normal(0, 0.002, 3)])
        check.add_command(now_s, asked * hover_rad_s)
        found.append(check.verdict)
        if check.verdict.may_climb or check.verdict.must_stop:
            break
    return found


@pytest.mark.parametrize("gain", [1 / 3, 1, 3])
def test_a_sound_vehicle_passes_whatever_its_inertia(gain):
    assert verdicts(gain * LEVERS)[-1].decision is Decision.SOUND


@pytest.mark.parametrize(
    ("given", "told"),
    [
        ({"levers": SWAPPED}, "front and left seem to be swapped"),
        ({"levers": LEVERS * [[1], [1], [-1]]}, "every rotor"),
        ({"markers": euler2mat(0, 0, np.pi / 2)}, "90] to mocap.body_attitude_deg"),
    ],
)
def test_a_mistake_that_fits_is_named(given, told):
    verdict = verdicts(**given)[-1]
    assert verdict.decision is Decision.MISTAKE
    assert told in verdict.why_stopped


def test_it_cannot_tell_when_the_commands_explain_nothing():
    assert verdicts(0 * LEVERS, shaken_rad_s2=3.0)[-1].decision is Decision.CANNOT_TELL


@pytest.mark.parametrize(
    ("levers", "decision"), [(LEVERS, Decision.SOUND), (SWAPPED, Decision.MISTAKE)]
)
def test_it_waits_while_it_is_held_and_judges_once_it_is_free(levers, decision):
    found = verdicts(levers, held_s=2.0)
    assert found[round(1.9 / STEP_S)].is_held
    assert found[-1].decision is decision
    assert found[-1].was_held


@pytest.mark.parametrize(
    ("pose_hz", "late_s", "noise_m"), [(10, 0.04, 0.005), (25, 0.14, 0.01), (5, 0.3, 0.02)]
)
def test_slow_late_and_noisy_poses_are_no_wrong_frame_and_hide_no_wiring(pose_hz, late_s, noise_m):
    poses = {"pose_hz": pose_hz, "late_s": late_s, "noise_m": noise_m}
    assert verdicts(**poses)[-1].decision is Decision.SOUND
    assert "swapped" in verdicts(SWAPPED, **poses)[-1].why_stopped


def test_causes_that_share_a_mend_give_it_once():
    mistakes = Mistake("a", "wire it"), Mistake("b", "turn it"), Mistake("c", "wire it")
    told = Verdict(Decision.MISTAKE, mistakes).why_stopped
    assert told.endswith("a, or c: wire it; or else b: turn it")
