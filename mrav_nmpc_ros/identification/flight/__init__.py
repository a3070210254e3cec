"""A whole vehicle, from one ordinary flight."""
