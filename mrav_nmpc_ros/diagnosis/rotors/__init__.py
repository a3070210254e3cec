"""Which rotors give the thrust that they should."""
