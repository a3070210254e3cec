"""`Autopilot`, which runs the stages of the cycle in turn, and what it hands out."""
