"""The terms that symmetry allows, as plain values."""
