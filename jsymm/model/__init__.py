"""Numbers on the parameters, and exports to spin codes."""
