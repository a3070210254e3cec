"""One schema for every node, and the configuration that it validates."""
