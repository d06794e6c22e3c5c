"""The inputs and outputs of each DFT code."""
