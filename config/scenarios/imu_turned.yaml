format_version: 1
description: >-
  The IMU is mounted 90° off the nose. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, imu_attitude_deg: [0, 0, 90]}
