"""Several vehicles on one clock, each of which avoids the plans of the others."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.limits import tip_radius_m
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


class Fleet:
    """Each vehicle starts in the air, at its `simulator.start_position`, and holds there.

    The vehicles feel neither each other nor each other's downwash.

    Args:
        share_every_s: How often they send their plans. Each arrives this much later.
    """

    def __init__(self, configs: Sequence[Config], share_every_s: float = 0.04) -> None:
        if len({config["controller.rate"] for config in configs}) != 1:
            raise InputError("A fleet needs one vehicle or more, all with one controller.rate.")
        self.flights = [ClosedLoop(config) for config in configs]
        #: The least gap so far between the spheres that hold two vehicles' propellers.
        self.least_gap_m = math.inf
        self._radii_m = [tip_radius_m(config.platform) for config in configs]
        self._period_s, self._share_every_s = 1 / configs[0]["controller.rate"], share_every_s
        for flight in self.flights:
            flight.start_in_air()
        self._send()

    @property
    def time_s(self) -> float:
        return self.flights[0].time_s

    def run(self, duration_s: float) -> None:
        for _ in range(round(duration_s / self._period_s)):
            if self.time_s >= self._sent_s + self._share_every_s - 1e-9:
                self._deliver()
                self._send()
            for flight in self.flights:
                flight.step()
            places_m = np.array([flight.plant.body.position_m for flight in self.flights]).tolist()
            pairs = itertools.combinations(zip(places_m, self._radii_m, strict=True), 2)
            gaps_m = (math.dist(a, b) - a_m - b_m for (a, a_m), (b, b_m) in pairs)
            self.least_gap_m = min([self.least_gap_m, *gaps_m])

    def _send(self) -> None:
        self._sent_s = self.time_s
        self._plans = [flight.pilot.as_obstacle() for flight in self.flights]

    def _deliver(self) -> None:
        plans = [plan.after(self.time_s - self._sent_s) for plan in self._plans]
        for own, flight in enumerate(self.flights):
            flight.pilot.set_obstacles(plans[:own] + plans[own + 1 :])
