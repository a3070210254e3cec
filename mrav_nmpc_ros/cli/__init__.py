"""`mrav-nmpc`, with one file for each subcommand."""
