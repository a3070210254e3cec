"""How every node is configured, started, spun and stopped."""
