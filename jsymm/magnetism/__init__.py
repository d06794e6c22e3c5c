"""What follows: magnetic order, the continuum, and the softest mode."""
