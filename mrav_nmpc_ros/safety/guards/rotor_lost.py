"""A rotor has stopped, and the others can hover, at rest or turning; or it works again."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class RotorLost(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._told = start.diagnosis.failed_rotors

    def check(self, seen: Situation) -> str:
        failed, hover = seen.diagnosis.failed_rotors, seen.estimate.hover
        if failed == self._told:
            return ""
        before, self._told, names_of = self._told, failed, seen.config.platform.names_of
        if taken_back := [rotor for rotor in before if rotor not in failed]:
            return f"rotor {names_of(taken_back)} works again"
        text = f"flying on without rotor {names_of(failed)}" + hover.spins * ", turning"
        text += bool(hover.spare) * f", with {names_of(hover.spare)} switched off"
        return text if hover.flies and not hover.is_strained else ""
