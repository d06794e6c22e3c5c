"""Representations, projectors, and propagation along an orbit."""
