"""Whether something has held for most of the last few seconds."""

_MEMORY_S, _MOSTLY = 2.0, 0.7  # righting it, or catching it after a knock, takes less


class Persistence:
    def __init__(self, now_s: float) -> None:
        self._then_s, self._share = now_s, 0.0

    def has_lasted(self, now_s: float, holds: bool, pace: float = 1.0) -> bool:
        """At a `pace` of 2, time counts double."""
        step_s, self._then_s = pace * (now_s - self._then_s), now_s
        self._share += min(step_s / _MEMORY_S, 0.3) * (holds - self._share)
        return self._share >= _MOSTLY
