"""Thin ROS shells: the only code that imports rclpy or a message."""
