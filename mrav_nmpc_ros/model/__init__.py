"""The vehicle: rotors, their limits, the allocation matrix, hover and dynamics."""
