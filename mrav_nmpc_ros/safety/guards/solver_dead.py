"""Five solves in a row have failed, or were late."""

from mrav_nmpc_ros.control.plan import MAX_MISSES
from mrav_nmpc_ros.safety.guard import Guard, Situation


class SolverDead(Guard):
    def check(self, seen: Situation) -> str:
        if not seen.plan or seen.plan.misses < MAX_MISSES:
            return ""
        cause = "overran its deadline" if seen.plan.miss == "late" else "failed"
        return f"the solver {cause} {MAX_MISSES} times in a row"
