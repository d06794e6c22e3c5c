"""From outputs and tables to runs that can be fitted."""
