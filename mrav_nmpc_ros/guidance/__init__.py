"""From the task to the horizon: the reference at each node, kept within reach."""
