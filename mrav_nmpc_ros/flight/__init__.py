"""The autopilot: modes, guards, and the way from force rates to rotor commands."""
