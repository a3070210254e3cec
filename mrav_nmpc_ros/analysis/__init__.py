"""Flight records, their figures, plots and reports."""
