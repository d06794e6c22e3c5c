"""The inputs of each DFT code, from the user's template."""
