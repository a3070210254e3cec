import contextlib
import math

import numpy as np
import pytest
from support import LEVEL, hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

UNIX_S = 1.8e9


def fed(seconds=0.31, quaternion=LEVEL, gyro=(0, 0, 0), rotors=None, overrides=None, step=True):
    pilot = mrav.Autopilot(mrav.load_config("quadrotor", overrides))
    for now in UNIX_S + np.arange(0, seconds, 0.01):
        pilot.on_pose(now, [1, 2, 0], quaternion)
        pilot.on_gyro(now, gyro)
        if rotors is not None:
            pilot.on_rotor_speeds(now, rotors)
        if step:
            pilot.step(now)
    return pilot


@pytest.mark.parametrize("step", [True, False])
def test_it_arms_after_a_third_of_a_second_of_good_data(step):
    pilot = fed(step=step)
    pilot.arm()
    command = pilot.step(UNIX_S + 0.31)
    assert command.mode == "idle"
    np.testing.assert_allclose(command.rotor_speeds, 16 * math.tau)


@pytest.mark.parametrize(
    ("setup", "told"),
    [
        ({"seconds": 0}, "no good pose yet"),
        ({"seconds": 0.1}, "less than 0.3 s"),
        ({"gyro": [np.nan] * 3}, "gyro.*not finite"),
        ({"rotors": [0.0] * 6}, "wrong rotor count.*6 values in place of 4"),
        ({"quaternion": (0.9239, 0.3827, 0, 0)}, "tilted by 45°"),
        ({"gyro": (0.5, 0, 0)}, "gyro disagrees with motion capture"),
        (
            {"overrides": {"flight.geofence_min": [-1, -1, -1], "flight.geofence_max": [1, 1, 1]}},
            "geofence",
        ),
    ],
)
def test_arming_is_refused_with_the_reason(setup, told):
    pilot = fed(**setup)
    with pytest.raises(mrav.CommandRefused, match=told):
        pilot.arm()
    assert pilot.mode == "disarmed"


def test_arming_is_refused_on_stale_data():
    pilot = fed()
    pilot.step(UNIX_S + 2)
    with pytest.raises(mrav.CommandRefused, match="stale data: no good pose for 1.70 s"):
        pilot.arm()


@pytest.mark.parametrize("name", ["takeoff", "engage", "hold"])
def test_commands_out_of_order_are_refused(name):
    with pytest.raises(mrav.CommandRefused, match="in mode disarmed"):
        getattr(fed(), name)()


def test_a_whole_flight_on_unix_time():
    flight = ClosedLoop(mrav.load_config("tilt_hex"))
    flight.clock_offset_s, pilot = UNIX_S, flight.pilot
    flight.take_off(1.5)
    from_zero = ClosedLoop(mrav.load_config("tilt_hex"))
    from_zero.take_off(1.5)
    assert flight.time_s == pytest.approx(from_zero.time_s, abs=0.3)
    # Its tilted rotors hide a reversed spin, so the check hovers longer than a quadrotor's.
    assert flight.time_s - 0.5 < 5.0
    start_m = flight.plant.body.position_m.copy()
    assert start_m[2] - flight.plant.body.standing_height_m == pytest.approx(1.5, abs=0.02)
    pilot.follow(
        mrav.SampledTrajectory(
            UNIX_S + flight.time_s + np.array([0.5, 2.5]), [start_m, start_m + [1, 0, 0]]
        )
    )
    pilot.engage()
    assert flight.run(4.0, until=mrav.Mode.HOLD)
    np.testing.assert_allclose(flight.plant.body.position_m, start_m + [1, 0, 0], atol=0.02)
    pilot.land()
    assert flight.run(10.0, until=mrav.Mode.DISARMED)
    assert [mode for _, mode, _ in flight.record().events] == [
        "takeoff",
        "hold",
        "track",
        "hold",
        "land",
        "disarmed",
    ]


def test_a_reference_on_another_clock_is_not_engaged():
    pilot = hovering().pilot
    pilot.follow(mrav.SampledTrajectory([UNIX_S, UNIX_S + 5], [[0, 0, 3], [1, 0, 3]]))
    with pytest.raises(mrav.CommandRefused, match="controller's clock"):
        pilot.engage()


@pytest.mark.parametrize("mode", list(mrav.Mode))
def test_kill_works_in_every_mode(mode):
    flight = ClosedLoop(mrav.load_config("quadrotor"))
    pilot = flight.pilot
    steps = [
        (lambda: None, 0.5),
        (pilot.arm, 0.1),
        (lambda: pilot.takeoff(1.0), 1.5),
        (lambda: None, 3.0),
        (lambda: (pilot.follow(mrav.SampledTrajectory([0], [[0, 0, 1.5]])), pilot.engage()), 0.5),
        (pilot.land, 0.2),
        (lambda: flight.set_parameters({"simulator.gyro.rate": 0}), 0.4),
    ]
    for action, duration_s in steps[: list(mrav.Mode).index(mode) + 1]:
        action()
        flight.run(duration_s)
    assert pilot.mode is mode
    pilot.kill()
    flight.step()
    assert flight.command.mode == "disarmed"
    assert not flight.command.rotor_speeds.any()


def test_weights_change_live_and_a_rejected_change_leaves_the_old_ones():
    pilot = hovering().pilot
    pilot.set_parameters({"controller.weights.position": [1, 2, 3]})
    with pytest.raises(mrav.ConfigError, match="velocity is -1"):
        pilot.set_parameters({"controller.weights.position": 9, "controller.weights.velocity": -1})
    assert solver_of(pilot).weights.residual[:3].tolist() == [1, 2, 3]
    assert pilot.config["controller.weights.position"] == (1, 2, 3)


def test_rho_scales_the_rate_bounds_live_and_they_vary_on_request():
    flight = hovering()
    solver, before = solver_of(flight.pilot), flight.pilot.trace().highest_force_rates
    flight.set_parameters({"controller.rate_bound_scale": 0.5})
    flight.step()
    np.testing.assert_allclose(flight.pilot.trace().highest_force_rates, before / 2, rtol=0.01)
    flight.pilot.follow(mrav.SampledTrajectory([0], [[0, 0, 3.6]]))
    flight.pilot.engage()
    flight.run(0.1)
    assert np.ptp(solver.highest_rates, axis=0).max() == 0
    flight.set_parameters({"controller.rate_bounds": "varying"})
    flight.step()
    assert np.ptp(solver.highest_rates, axis=0).min() > 1


def test_a_late_solve_applies_the_previous_plan_and_is_counted():
    ticks = [0.0]

    def timer():
        ticks.append(ticks[-1] + is_slow)
        return ticks[-1]

    is_slow = False
    flight = ClosedLoop(
        mrav.load_config("quadrotor", {"simulator.start_position": [0, 0, 3]}), timer=timer
    )
    flight.start_in_air()
    flight.run(0.5)
    planned, is_slow = flight.pilot.trace().force_rates, True
    flight.step()
    np.testing.assert_array_equal(flight.pilot.trace().force_rates, planned)
    assert flight.pilot.status().counters["late_solves"] == 1


def test_preparing_ahead_flies_the_same():
    paths = []
    for prepares in (False, True):
        flight = hovering()
        flight.pilot.follow(
            mrav.SampledTrajectory([0, 2], [[0, 0, 3.1], [1.5, 0, 3.1]], stamped=False)
        )
        flight.pilot.engage()
        for _ in range(600):
            if prepares:
                flight.pilot.prepare(flight.time_s + 0.004)
            flight.step()
        paths.append(flight.record().position_m)
    assert 0 < np.abs(paths[0] - paths[1]).max() < 1e-3


def test_it_waits_for_the_motors_and_lets_go_when_they_are_taken():
    flight = ClosedLoop(mrav.load_config("quadrotor"))
    pilot = flight.pilot
    flight.run(0.5)
    pilot.on_motor_link(mrav.Link.UNAVAILABLE, "no agent")
    with pytest.raises(mrav.CommandRefused, match="no agent"):
        pilot.arm()
    pilot.on_motor_link(mrav.Link.READY)
    pilot.arm()
    pilot.on_motor_link(mrav.Link.STARTING, "PX4 refused")
    pilot.takeoff()
    assert flight.run(4.0, until=mrav.Mode.IDLE)
    assert pilot.status().reason == "take-off called off: PX4 refused"
    assert flight.record().commanded_rad_s.max() == pytest.approx(16 * math.tau)
    pilot.on_motor_link(mrav.Link.IN_CONTROL)
    pilot.takeoff()
    assert flight.run(4.0, until=mrav.Mode.HOLD)
    pilot.on_motor_link(mrav.Link.RELEASED, "the pilot")
    assert (pilot.mode, pilot.status().reason) == ("disarmed", "lost the motors: the pilot")


@pytest.mark.parametrize("is_stall", [True, False])
def test_a_stall_of_the_process_is_told_from_a_jump_of_the_clock(is_stall):
    config = mrav.load_config("quadrotor", {"simulator.start_position": [0, 0, 3]})
    stalled_s = 0.0
    flight = ClosedLoop(config, timer=lambda: stalled_s)
    flight.start_in_air()
    flight.run(1.0)
    stalled_s = 0.3 * is_stall
    flight.pilot.step(flight.time_s + 0.3)
    status = flight.pilot.status()
    assert (status.mode, status.counters["clock_jumps"]) == ("hold", not is_stall)


@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_of_calls_and_numbers_gives_safe_commands(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "estimator.method": "least_squares",
        "controller.attitude": "euler",
        "controller.integrator": "plain",
    }
    flight = hovering(["quadrotor", "fast_hex"][seed % 2], settings if seed % 4 == 0 else None)
    pilot, platform = flight.pilot, flight.pilot.config.platform
    actuators, (lowest_rad, highest_rad) = platform.actuators, platform.servo_range_rad
    odd = [math.nan, math.inf, -math.inf, 0.0, 1e308, -1e308, 1e-320, 1e6, -1.0, 100.0]

    def number(usual=0.0):
        return (
            rng.choice(odd)
            if rng.random() < 0.15
            else usual + rng.normal() * 10 ** rng.uniform(-4, 1)
        )

    def numbers(count):
        return [number() for _ in range(count if rng.random() < 0.9 else rng.integers(9))]

    def stamp():
        return number(flight.time_s)

    calls = [
        lambda: pilot.on_pose(stamp(), numbers(3), numbers(4) if rng.random() < 0.5 else LEVEL),
        lambda: pilot.on_gyro(stamp(), numbers(3)),
        lambda: pilot.on_rotor_speeds(
            stamp(), numbers(len(platform.rotors)), numbers(len(platform.servos))
        ),
        lambda: pilot.on_pose(None, "here", None),
        lambda: pilot.prepare(stamp()),
        lambda: check(pilot.step(stamp())),
        pilot.status,
    ]
    commands = [
        lambda: pilot.follow(
            mrav.SampledTrajectory(sorted([stamp(), stamp()]), [numbers(3), numbers(3)])
        ),
        lambda: pilot.takeoff(number(1.0)),
        *[pilot.arm, pilot.take_over, pilot.engage] * 3,
        *[pilot.hold, pilot.land, pilot.kill],
    ]

    def check(command):
        speeds = command.rotor_speeds
        assert (
            (speeds == 0)
            | ((speeds >= actuators.min_speed_rad_s) & (speeds <= actuators.max_speed_rad_s))
        ).all()
        assert ((command.tilt_angles >= lowest_rad) & (command.tilt_angles <= highest_rad)).all()
        assert command.mode != "disarmed" or not speeds.any()

    for _ in range(1500):
        if rng.random() < 0.2:
            calls[rng.integers(len(calls))]()
        if rng.random() < 0.03:
            with contextlib.suppress(mrav.CommandRefused, mrav.InputError):
                commands[rng.integers(len(commands))]()
        flight.step()
        check(flight.command)


@pytest.mark.parametrize(("leash_m", "is_seen"), [(None, False), (3.0, True)])
def test_a_change_of_the_leash_reaches_a_jump_that_is_already_ahead(leash_m, is_seen):
    flight = hovering()
    pilot, start_m = flight.pilot, flight.plant.body.position_m.copy()
    times_s = flight.time_s + np.arange(0, 4, 0.01)
    positions_m = start_m + np.outer(times_s > flight.time_s + 2, [2.5, 0, 0])
    pilot.follow(mrav.SampledTrajectory(times_s, positions_m))
    pilot.engage()
    pilot.set_parameters({"flight.leash": leash_m})
    flight.run(1.1)
    told = [warning.partition(":")[0] for warning in pilot.status().warnings]
    assert told == ([] if is_seen else ["ignoring a jump ahead"])
    assert solver_of(pilot).reference[-1, 0] - start_m[0] == pytest.approx(2.5 * is_seen, abs=0.01)


def test_a_kill_from_within_send_is_final():
    flight = ClosedLoop(mrav.load_config("quadrotor"))
    flight.take_off(1.0)
    flight.pilot.step(flight.time_s + 0.004, send=lambda _: flight.pilot.kill())
    assert flight.pilot.mode is mrav.Mode.DISARMED
    assert not flight.pilot.step(flight.time_s + 0.008).rotor_speeds.any()
