"""A rotor has stopped, and the others can hover."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class RotorLost(Guard):
    def check(self, seen: Situation) -> str:
        hover = seen.estimate.hover
        if not (hover.stopped and hover.feasible and seen.plan and seen.plan.hover is not hover):
            return ""
        return f"flying on without rotor {seen.config.platform.names_of(hover.stopped)}"
