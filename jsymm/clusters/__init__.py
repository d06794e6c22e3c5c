"""Neighbours, clusters of one to four sites, and their orbits."""
