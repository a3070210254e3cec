"""Who drives the motors: PX4 or the controller. No I/O; time is an argument.

    ready ── the controller arms ──▶ starting ── offboard and armed ──▶ in control
      ▲                                  │                                  │
      └── the controller has disarmed ── released ◀── anything goes wrong ──┘

Only the controller's change from disarmed to armed starts a hand-over, so control never resumes
unasked. The heartbeat stops on release too: PX4 would take its return as a call for offboard.
"""

import math

from mrav_nmpc_ros.flight.outputs import Link
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.px4 import commander
from mrav_nmpc_ros.px4.commander import ARM, DISARM, ENTER_OFFBOARD, FALLBACKS, OFFBOARD, Request

#: After so long without an `update`, and so without a heartbeat, it lets go.
STALLED_S = 0.5

_RETRY_S = 0.5
_KILL_RETRY_S = 0.1
_INSIST_S = 2.0
_HEARTBEAT_LEAD_S = 1.0
_TAKE_OVER_TIMEOUT_S = 4.0  # short: a pilot may be flying
_STATUS_TIMEOUT_S = 2.0  # it comes at 2 Hz
_DISARMED_FOR_S = 0.03  # a stray message from a second controller must not stop the motors
_CONTROLLER_GONE_S = 1.0
_STAY_RELEASED_S = 0.3  # so that the controller is sure to hear why
_ON_GROUND = ("idle", "bench")
_NOT_ARMED = ("disarmed", "killed", "shutdown")


class Handover:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.state = Link.UNAVAILABLE
        self.reason = "nothing has come from PX4 yet"
        #: Anything else that stands in the way of starting, such as a missing topic.
        self.obstacle = ""
        self.px4_is_armed = self.px4_is_offboard = False
        self._now_s = self._updated_s = -math.inf
        # When PX4 last sent anything, and a status.
        self._heard_s = self._status_s = -math.inf
        # The controller's last mode, and when it last sent any command, and an armed one.
        self._mode = "shutdown"
        self._command_s = self._armed_command_s = -math.inf
        self._was_disarmed = False
        # The present hand-over.
        self._started_s = self._released_s = self._let_go_s = -math.inf
        self._taking_over = self._had_offboard = False
        # What is being asked of PX4.
        self._stop_until_s = self._requested_s = -math.inf
        self._is_kill = False
        self._last_request: Request | None = None
        self._fallback: Request | None = None
        self._refusal = ""

    @property
    def sends_heartbeat(self) -> bool:
        return self.state in (Link.STARTING, Link.IN_CONTROL)

    @property
    def sends_motors(self) -> bool:
        """Outside offboard, our messages would fight PX4's own."""
        return self.sends_heartbeat and self.px4_is_offboard and self._had_offboard

    @property
    def stops_motors(self) -> bool:
        """Whether to send a stop in place of the commands.

        That goes on briefly once PX4 has disarmed: it keeps the last command for its next arming.
        """
        has_disarmed = self.has_just_let_go and not self.px4_is_armed
        return self.px4_is_offboard and (self._stopping or has_disarmed)

    @property
    def has_just_let_go(self) -> bool:
        """Whether what PX4 still holds of our commands is to be taken back."""
        return self.state is Link.RELEASED and self._now_s - self._let_go_s <= _STAY_RELEASED_S

    @property
    def may_fly(self) -> bool:
        return self._mode not in _ON_GROUND and not self._config["px4.hil"]

    @property
    def is_flying(self) -> bool:
        """Whether the controller is past its take-off."""
        return self.may_fly and self._mode != "takeoff"

    @property
    def _stopping(self) -> bool:
        """It lapses, and but for a kill needs offboard: it must never hit someone else's flight."""
        is_ours = self._is_kill or self.px4_is_offboard
        is_confirmed = not self.px4_is_armed and self._status_s >= self._released_s
        return self._now_s < self._stop_until_s and is_ours and not is_confirmed

    def on_message(self, now_s: float) -> None:
        self._heard_s = now_s

    def on_status(self, now_s: float, armed: bool, nav_state: int, disarmed_by: int = 0) -> None:
        self._heard_s = self._status_s = now_s
        was_armed = self.px4_is_armed
        self.px4_is_armed = armed
        if was_armed and not armed and self.sends_heartbeat:
            self._release(now_s, commander.disarming(disarmed_by))
        if nav_state == OFFBOARD:
            self.px4_is_offboard = True
        else:
            self.on_left_offboard(now_s, f"for {commander.mode_name(nav_state)}")
        self._advance(now_s)

    def on_left_offboard(self, now_s: float, where_to: str) -> None:
        self.px4_is_offboard = False
        if self._had_offboard or now_s - self._released_s > _INSIST_S:
            self._fallback = None
        if self._had_offboard and not self._is_kill:
            self._stop_until_s = -math.inf
        if self.sends_heartbeat and self._had_offboard:
            self._release(now_s, f"the pilot or PX4 left offboard {where_to}")

    def on_ack(self, command: int, result: int) -> str:
        """Returns PX4's refusal of our last request, if that is what this is."""
        request = self._last_request
        if request is None or request.command != command:
            return ""
        if not (refusal := commander.refusal(request, result)):
            return ""
        self._refusal = refusal
        if self.state is Link.STARTING:
            self.reason = f"{refusal}; retrying. QGroundControl shows its reason"
        elif request is self._fallback and request.instead:
            self._fallback = request.instead
            self.reason += f"; {refusal}, and is asked for {request.instead.name}"
        return refusal

    def on_command(self, now_s: float, mode: str) -> None:
        self._advance(now_s)  # a command after a gap must not hide the gap
        may_have_flown = self.may_fly
        self._mode = mode
        self._command_s = now_s
        if mode == "killed":
            self.kill(now_s)
        elif mode == "shutdown":
            self._lose_controller(now_s, "the controller shut down", may_have_flown)
        elif mode == "disarmed":
            if self.sends_heartbeat and now_s - self._armed_command_s >= _DISARMED_FOR_S:
                self._end(now_s, "the controller disarmed")
            self._was_disarmed = not self.sends_heartbeat
        else:
            self._armed_command_s = now_s
            if self._was_disarmed or (mode == "bench" and self.state is Link.READY):
                self._start(now_s, taking_over=mode not in (*_ON_GROUND, "takeoff"))
            self._was_disarmed = False

    def kill(self, now_s: float, reason: str = "killed") -> None:
        """Stop the motors, whoever is driving them."""
        self._stop_until_s = now_s + _INSIST_S
        self._is_kill = True
        self._release(now_s, reason)

    def update(self, now_s: float) -> Request | None:
        """Call often. Returns what to ask of PX4 now."""
        self._advance(now_s)
        self._updated_s = now_s
        request = self._fallback if self.px4_is_armed and self.px4_is_offboard else None
        if self._stopping:
            request = DISARM
        elif self.state is Link.STARTING and now_s - self._started_s >= _HEARTBEAT_LEAD_S:
            request = ARM if self.sends_motors else ENTER_OFFBOARD
        wait_s = _KILL_RETRY_S if request is DISARM else _RETRY_S
        is_too_soon = request is self._last_request and now_s - self._requested_s < wait_s
        if request is None or is_too_soon:
            return None
        self._last_request = request
        self._requested_s = now_s
        return request

    def _advance(self, now_s: float) -> None:
        config = self._config
        self._now_s = now_s
        is_silent = (
            now_s - self._heard_s > config["px4.link_timeout"]
            or now_s - self._status_s > _STATUS_TIMEOUT_S
        )
        if self.sends_heartbeat:
            if now_s - self._command_s > config["px4.command_timeout"]:
                self._lose_controller(now_s, "the controller's commands stopped", self.may_fly)
            elif now_s - max(self._updated_s, self._started_s) > STALLED_S:
                self._lose_controller(now_s, "the bridge stalled", self.may_fly)
            elif is_silent:
                self._lose_controller(now_s, "the link to PX4 was lost", self.may_fly)
        if is_silent:  # whoever may have the vehicle by now, it has not been given to us
            self.px4_is_offboard = False
        if self.state is Link.STARTING:
            self._had_offboard |= self.px4_is_offboard
            timeout_s = _TAKE_OVER_TIMEOUT_S if self._taking_over else config["px4.arming_timeout"]
            if self.px4_is_offboard and self.px4_is_armed:
                self.state, self.reason = Link.IN_CONTROL, "PX4 is armed and in offboard"
            elif self.obstacle:
                self._end(now_s, f"not ready: {self.obstacle}")
            elif now_s - self._started_s > timeout_s:
                cause = self._refusal or "PX4 did not answer"
                self._end(now_s, f"gave up after {timeout_s:g} s: {cause}")
        elif self.state is Link.RELEASED:
            is_quiet = self._mode in _NOT_ARMED or now_s - self._command_s > _CONTROLLER_GONE_S
            if is_quiet and not self._stopping and now_s - self._released_s > _STAY_RELEASED_S:
                self.state = Link.READY
        if self.state in (Link.READY, Link.UNAVAILABLE):
            problem = self.obstacle or ("PX4 is silent" if is_silent else "")
            self.state = Link.UNAVAILABLE if problem else Link.READY
            self.reason = problem or f"PX4 is {'armed' if self.px4_is_armed else 'disarmed'}"

    def _start(self, now_s: float, taking_over: bool) -> None:
        if self.state is not Link.READY:
            self._release(now_s, f"not ready: {self.reason}")
        elif self.px4_is_armed and not taking_over:
            self._release(
                now_s, "PX4 is armed already, and may be flying; use take_over, or disarm it"
            )
        elif taking_over and not self.px4_is_armed:
            self._release(now_s, "PX4 is disarmed, so there is no flight to take over; use arm")
        else:
            self.state, self.reason = Link.STARTING, "asking PX4 for offboard"
            self._started_s = now_s
            self._taking_over = taking_over
            self._had_offboard = False
            self._fallback = None
            self._refusal = ""
            self._stop_until_s = -math.inf

    def _end(self, now_s: float, reason: str) -> None:
        """Disarm PX4, unless it is still flying the vehicle itself."""
        if self._taking_over and self.state is Link.STARTING:
            self._fallback = FALLBACKS["hold"]  # in case our call for offboard is still on its way
        else:
            self._stop_until_s = now_s + _INSIST_S
            self._is_kill = False
        self._release(now_s, reason)

    def _lose_controller(self, now_s: float, reason: str, may_fly: bool) -> None:
        if self.state is Link.IN_CONTROL and may_fly:
            # PX4 would hold the last motor command until its own time-out.
            self._fallback = FALLBACKS[self._config["px4.fallback"]]
            self._release(now_s, reason)
        elif self.sends_heartbeat:
            self._end(now_s, reason)

    def _release(self, now_s: float, reason: str) -> None:
        if self.sends_heartbeat and self._had_offboard:
            self._let_go_s = now_s
        self.state, self.reason = Link.RELEASED, reason
        self._released_s = now_s
        self._was_disarmed = False
