"""The `jsymm` command."""
