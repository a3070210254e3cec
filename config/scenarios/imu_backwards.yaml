format_version: 1
description: >-
  The IMU is mounted facing backwards. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, imu_attitude_deg: [0, 0, 180]}
