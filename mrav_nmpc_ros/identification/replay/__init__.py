"""Runs the estimator and the guards again over a recorded flight."""
