"""What symmetry says of a pattern of moments."""
