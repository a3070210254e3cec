"""From late, noisy and sometimes wrong samples to the state at which a command will act."""
