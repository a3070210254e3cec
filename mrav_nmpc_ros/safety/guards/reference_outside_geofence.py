"""The reference leaves the geofence within the horizon."""

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.safety.guard import Guard, Situation


class ReferenceOutsideGeofence(Guard):
    @staticmethod
    def is_needed(config: Config) -> bool:
        return config["flight.geofence_min"] is not None

    def check(self, seen: Situation) -> str:
        leaves = seen.outside_geofence(seen.horizon.rows[:, :3])
        return "the reference leaves the geofence" if leaves else ""
