"""No good gyro sample for `flight.gyro_timeout`."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class GyroLost(Guard):
    def check(self, seen: Situation) -> str:
        gyro = seen.estimate.gyro
        is_lost = seen.now_s - gyro.stamp_s > seen.config["flight.gyro_timeout"]
        return (
            f"gyro lost: {gyro.silence(seen.now_s)}" if is_lost and not seen.is_catching_up else ""
        )
