"""A simulated vehicle and its sensors. It shares no dynamics code with the controller."""
