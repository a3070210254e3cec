"""What `mrav-nmpc` does over ROS: the demo, the benchmarks, and the ramps for a real motor."""
