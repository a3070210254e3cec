"""What only `monitor_node` needs: the rviz markers and the recorder."""
