"""A value that a flight was searched for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Found:
    """In SI units, with speeds in rad/s. NaN stands for what there is none of."""

    #: The fit's, whether it is believed or not.
    value: float
    #: One standard deviation.
    uncertainty: float
    is_shown: bool
    configured: float

    @property
    def written(self) -> float:
        return self.value if self.is_shown else self.configured
