"""The classes of the paper, as views on the engine."""
