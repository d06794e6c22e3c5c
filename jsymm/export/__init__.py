"""Input files for spin codes, one module for each."""
