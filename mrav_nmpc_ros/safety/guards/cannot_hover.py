"""A rotor has stopped, and the others cannot hover, even while turning."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class CannotHover(Guard):
    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        if seen.estimate.hover.flies or seen.diagnosis.suspect:
            return ""
        names = seen.config.platform.names_of(seen.diagnosis.failed_rotors)
        return f"rotor {names} stopped, and the others cannot hover"
