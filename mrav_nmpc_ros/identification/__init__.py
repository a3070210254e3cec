"""From measurements to parameters: the thrust law, the motor limits, the allocation matrix."""
