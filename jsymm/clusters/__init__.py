"""Neighbours, the action of the group on bonds, and orbits."""
