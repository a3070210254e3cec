"""From the estimate and the horizon to rotor speeds."""
