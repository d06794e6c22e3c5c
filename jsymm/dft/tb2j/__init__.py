"""The tensors that TB2J computed, given the symmetry of their crystal."""
