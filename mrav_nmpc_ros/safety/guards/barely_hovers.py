"""A rotor has stopped, and the others hover with under a tenth of their thrust to spare."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class BarelyHovers(Guard):
    """As the battery sags, it would sink to the ground with no sign of a landing."""

    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        if not seen.estimate.hover.is_strained or seen.diagnosis.suspect:
            return ""
        names = seen.config.platform.names_of(seen.diagnosis.failed_rotors)
        return f"rotor {names} stopped, and the others can barely hover"
