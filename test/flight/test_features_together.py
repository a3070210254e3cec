"""Velocity commands, loads and the camera, across a jump of the poses' frame or a new flight."""

import numpy as np
import pytest
import working
from real_air import released
from transforms3d.quaternions import qmult

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

SLUNG = {"simulator.load.mass": 0.3, "simulator.load.cable": 1.0}


def hovering():
    flight = released(mrav.load_config("x500"))
    flight.run(1.0)
    return flight


def jump(flight, shift_m=(0, 0, 0), turn_rad=0.0):
    """Reports each pose in another frame, as an estimator does after a reset."""
    cos, sin = np.cos(turn_rad), np.sin(turn_rad)

    def on_pose(stamp, position, quaternion, *_):
        x, y, z = position
        moved_m = np.add([cos * x - sin * y, sin * x + cos * y, z], shift_m)
        flight.pilot.on_pose(stamp, moved_m, qmult(from_yaw(turn_rad), quaternion), reset_counter=1)

    flight.deliver["pose"] = on_pose


def moved_m(flight, duration_s, each=lambda: None):
    start_m, furthest_m = flight.plant.body.position_m.copy(), 0.0
    for _ in range(round(duration_s / 0.1)):
        each()
        flight.run(0.1)
        furthest_m = max(furthest_m, np.linalg.norm(flight.plant.body.position_m - start_m))
    return furthest_m


def test_at_zero_velocity_it_stays_put_when_the_frame_jumps():
    flight = hovering()
    flight.pilot.set_velocity(flight.time_s, [0, 0, 0])
    flight.pilot.engage()
    flight.run(0.3)
    jump(flight, [0, 0, -1.5])
    assert moved_m(flight, 3.0, lambda: flight.pilot.set_velocity(flight.time_s, [0, 0, 0])) < 0.05


def test_the_camera_stays_on_its_point_when_the_heading_jumps():
    flight = hovering()
    flight.pilot.look_at([4, 0, 3])
    flight.run(0.3)
    jump(flight, turn_rad=np.pi / 2)
    flight.pilot.look_at([0, 4, 3])
    flight.run(1.5)
    assert abs(heading(flight.plant.body.quaternion)) < 0.1


def test_a_jump_is_not_taken_for_the_swing_of_a_load():
    flight = working.aloft("x500", 0, {**SLUNG, "simulator.load.attached": False})
    flight.set_parameters({"simulator.load.attached": True})
    flight.pilot.set_payload(0.3, (0, 0, 0), 1.0)
    flight.run(1.5)
    flight.recording = True
    jump(flight, [2, 0, 0])
    flight.run(2.0)
    assert flight.record().tilt_deg.max() < 12


def test_a_compliant_vehicle_does_not_sag_under_a_load_that_was_announced_on_the_ground():
    flight = ClosedLoop(mrav.load_config("x500", {**SLUNG, "compliance.mass": 2.0}))
    flight.pilot.set_payload(0.3, [0, 0, 0], 1.0)
    flight.take_off(2.0)
    assert moved_m(flight, 3.0) < 0.1


def test_forces_that_were_queued_do_not_reach_the_next_flight():
    flight = hovering()
    for k in range(20):
        flight.pilot.set_force(flight.time_s + 0.4 * k, [3, 0, 0])
    flight.pilot.kill()
    flight.start_in_air()
    flight.pilot.set_velocity(flight.time_s, [0, 0, 0])
    flight.pilot.engage()
    assert moved_m(flight, 4.0) < 0.06


def test_a_velocity_that_is_dropped_leaves_the_trajectory_in_force():
    flight = hovering()
    goal_m = flight.plant.body.position_m + [0.4, 0, 0]
    flight.pilot.follow(mrav.SampledTrajectory([0], [goal_m]))
    flight.pilot.engage()
    flight.pilot.set_velocity(flight.time_s, [np.nan, 0, 0])
    flight.run(2.5)
    assert flight.plant.body.position_m == pytest.approx(goal_m, abs=0.03)
