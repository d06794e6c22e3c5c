"""What a model's values imply: J(q), its softest mode, and the continuum."""
