"""The phases of a flight, the guards, and the one table of reactions to what they find."""
