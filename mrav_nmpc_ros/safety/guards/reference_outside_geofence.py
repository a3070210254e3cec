"""The reference leaves the geofence within the horizon."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class ReferenceOutsideGeofence(Guard):
    def check(self, seen: Situation) -> str:
        leaves = seen.outside_geofence(seen.horizon.rows[:, :3])
        return "the reference leaves the geofence" if leaves else ""
