import time

from rclpy.clock import Clock, ClockType

from mrav_nmpc_ros.nodes.nmpc.cycle_timer import CycleTimer
from mrav_nmpc_ros.nodes.nmpc.pacer import Pacer
from mrav_nmpc_ros.nodes.runtime.runner import spin_for


def test_restarts_that_queue_up_in_a_stall_do_not_put_the_next_call_off(ros):
    pacer, timers, waits_s, calls = Pacer(20.0), [], [], []

    def create(period_s, callback):
        def watched():
            callback()
            waits_s.append(timers[0].time_until_next_call() * 1e-9)

        steady = Clock(clock_type=ClockType.STEADY_TIME)
        timers.append(ros.node.create_timer(period_s, watched, clock=steady))
        return timers[0]

    def cycle():
        calls.append(None)
        if len(calls) == 1:
            for _ in range(10):
                timer.restart()
            time.sleep(2 * pacer.period_s)

    timer = CycleTimer(create, pacer, cycle)
    ros.idle = lambda: spin_for(ros.executor, 0.1)
    ros.wait(lambda: len(calls) >= 5)
    # A slow machine can only make these shorter.
    assert max(waits_s) <= 1.5 * pacer.period_s
