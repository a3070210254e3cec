"""What the estimate and the innovations say of the rotors, contact and the set-up."""
