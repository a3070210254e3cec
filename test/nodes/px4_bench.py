"""The test double of PX4 on a bench, for hardware in the loop."""

from mrav_nmpc_ros.msg import RotorCommand, RotorState
from nodes.harness import BEST_EFFORT
from nodes.px4_double import Px4Double

from mrav_nmpc_ros.nodes.topics.messages import seconds

#: The simulator's arguments: it must hear the speeds and then the command, so one node sends both.
PACED = ["-r", "rotor_command:=paced_command", "-r", "rotor_state:=paced_state"]


class Px4Bench(Px4Double):
    """The simulator owns /clock. This holds each command back from it until the ESCs have answered,
    so that the flight does not depend on how busy the machine is."""

    def __init__(self, ros, messages, release, config, parameters):
        too_heavy_to_lift = config.with_overrides(
            {"simulator.mass_scale": 20.0, "simulator.measured_speeds": False}
        )
        super().__init__(ros, messages, release, too_heavy_to_lift, True, parameters=parameters)
        self._commands = ros.listen(RotorCommand, "rotor_command")
        self._reports = ros.listen(RotorState, "rotor_state")
        self._paced = ros.node.create_publisher(RotorCommand, "paced_command", BEST_EFFORT)
        self._paced_state = ros.node.create_publisher(RotorState, "paced_state", BEST_EFFORT)
        self._paced_s, self._seen_motor_messages = 0.0, 0

    def cycle(self):
        if not self._await(lambda: self._commands, 0.05):
            return
        command = self._commands[-1]
        self._commands.clear()
        if seconds(command.header.stamp) > self._paced_s:
            self._paced_s = seconds(command.header.stamp)
            self._await_motors(self._seen_motor_messages)
            self._seen_motor_messages = self._motor_messages
            self._fly()
            self._await(lambda: self._reports, 1.0)
            while self._reports:
                self._paced_state.publish(self._reports.pop(0))
        self._paced.publish(command)

    def _await_imu(self, _):
        """The bridge passes none on."""

    def _send_pose(self, *_):
        """Motion capture does not look at a bench."""
