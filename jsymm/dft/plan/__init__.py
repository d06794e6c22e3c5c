"""Which DFT runs fix the parameters, and in which cell."""
