"""PX4 without ROS: frames, time, throttle, the hand-over, and airframe parameters."""
