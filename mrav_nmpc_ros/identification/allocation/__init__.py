"""The allocation matrix, from a flight with measured rotor speeds."""
