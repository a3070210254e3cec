# Add these under `publications:` in PX4's src/modules/uxrce_dds_client/dds_topics.yaml, and
# rebuild the firmware. docs/px4.md says how to lift the 100 Hz limit in each release.
publications:
  - topic: /fmu/out/vehicle_angular_velocity
    type: px4_msgs::msg::VehicleAngularVelocity
    # rate_limit: 400.  # 1.17 and later

  - topic: /fmu/out/esc_status
    type: px4_msgs::msg::EscStatus
    # rate_limit: 200.  # 1.17 and later
