"""From a structure to integer operations, site permutations and a frame."""
