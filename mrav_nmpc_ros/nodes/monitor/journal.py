"""Tells the recorder the parameters that the vehicle's nodes really have, and each goal."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import qos_profile_parameter_events

from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.monitor.recorder import Recorder
from mrav_nmpc_ros.nodes.topics.messages import ON_A_GOAL, xyz

#: The sections for which each node's word counts.
_SECTIONS = {
    "nmpc_node": ("platform", "controller", "limits", "compliance", "estimator", "flight", "mocap"),
    "reference_node": ("reference",),
    "px4_bridge_node": ("px4",),
    "simulator_node": ("simulator",),
}


class JournalInput:
    def __init__(self, node: Node, recorder: Recorder) -> None:
        self._recorder = recorder
        self._goal_m: tuple[float, ...] | None = None
        self._peers = {
            f"{node.get_namespace().rstrip('/')}/{name}": _Peer(node, name, recorder)
            for name in _SECTIONS
        }
        node.create_subscription(
            ParameterEvent, "/parameter_events", self._on_event, qos_profile_parameter_events
        )
        node.create_timer(0.5, self._poll, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def on_status(self, status: ControllerStatus) -> None:
        """Not from `goal_pose`, which has those that were refused, and not the height."""
        goal_m = xyz(status.desired.position) if status.reason.startswith(ON_A_GOAL) else None
        if goal_m and goal_m != self._goal_m:
            self._recorder.add_goal(goal_m)
        self._goal_m = goal_m

    def _poll(self) -> None:
        for peer in self._peers.values():
            peer.poll()

    def _on_event(self, event: ParameterEvent) -> None:
        if peer := self._peers.get(event.node):
            peer.keep((each.name, each.value) for each in event.changed_parameters)
            if event.new_parameters:  # it has been started again
                peer.is_known = False


class _Peer:
    """One node. It may have been started with other values than this one, so it is asked."""

    def __init__(self, node: Node, name: str, recorder: Recorder) -> None:
        self._name, self._recorder, self.is_known = name, recorder, False
        self._list = node.create_client(ListParameters, f"{name}/list_parameters")
        self._get = node.create_client(GetParameters, f"{name}/get_parameters")
        self._call: Any = None

    def poll(self) -> None:
        """A node that is still starting answers late. A call is made again if it never does."""
        if not self.is_known and self._list.service_is_ready() and self._get.service_is_ready():
            if self._call and not self._call.done():
                self._list.remove_pending_request(self._call)
            self._call = self._list.call_async(ListParameters.Request())
            self._call.add_done_callback(self._on_names)

    def keep(self, parameters: Iterable[tuple[str, Any]]) -> None:
        values = {key: parameter_value_to_python(v) for key, v in parameters if self._owns(key)}
        self._recorder.add_parameters(values, self._name)

    def _owns(self, key: str) -> bool:
        return key.partition(".")[0] in _SECTIONS[self._name]

    def _on_names(self, call: Any) -> None:
        keys = list(filter(self._owns, call.result().result.names))
        answer = self._get.call_async(GetParameters.Request(names=keys))
        answer.add_done_callback(partial(self._on_values, keys))

    def _on_values(self, keys: list[str], call: Any) -> None:
        self.keep(zip(keys, call.result().values, strict=False))
        self.is_known = True
