"""What users hold: a fit, a comparison of fits, the work that makes them, and their file."""
