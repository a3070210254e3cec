"""It is outside the geofence."""

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.safety.guard import Guard, Situation


class OutsideGeofence(Guard):
    @staticmethod
    def is_needed(config: Config) -> bool:
        return config["flight.geofence_min"] is not None

    def check(self, seen: Situation) -> str:
        if seen.outside_geofence(seen.estimate.position_m):
            return f"outside the geofence: at {seen.estimate.position_m.round(2).tolist()}"
        return ""
