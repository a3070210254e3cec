"""The parameters, one file for each top-level section."""
