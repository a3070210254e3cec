"""The thrust law, the drag torque and the throttle curve, from a thrust stand."""
