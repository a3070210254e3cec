"""A motor's acceleration limits and lag, from ramps or steps on a bench."""
