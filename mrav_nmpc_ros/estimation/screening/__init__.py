"""The checks that a sample must pass before the filter sees it."""
