"""The timer that `Pacer` asks for."""

from collections.abc import Callable

from rclpy.timer import Timer

from mrav_nmpc_ros.nodes.nmpc.pacer import Pacer

_FURTHEST_CALL = 1.5  # periods; the pacer never asks for as much


class CycleTimer:
    """`create` makes a ROS timer from a period and a callback."""

    def __init__(
        self,
        create: Callable[[float, Callable[[], None]], Timer],
        pacer: Pacer,
        callback: Callable[[], None],
    ) -> None:
        self._pacer, self._callback = pacer, callback
        self._timer = create(pacer.timer_period_s, self._on_call)

    def restart(self) -> None:
        """Call with each cycle that the gyro starts."""
        self._take_period()
        self._timer.reset()

    def _on_call(self) -> None:
        # After a stall, the events executor calls once for each restart that had queued up, and
        # every call puts the next one off by a period. That would be a burst, and then silence.
        if self._timer.time_until_next_call() > _FURTHEST_CALL * self._pacer.period_s * 1e9:
            self._timer.reset()
            return
        self._callback()
        self._take_period()

    def _take_period(self) -> None:
        self._timer.timer_period_ns = round(self._pacer.timer_period_s * 1e9)
