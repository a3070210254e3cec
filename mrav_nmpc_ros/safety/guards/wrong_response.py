"""The take-off check has found a mistake in the set-up, or it turns against its commands."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class WrongResponse(Guard):
    def check(self, seen: Situation) -> str:
        verdict = seen.diagnosis.verdict
        return verdict.why_stopped if verdict.must_stop else ""
