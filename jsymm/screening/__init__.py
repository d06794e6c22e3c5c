"""Many structures: in parallel, and resumable."""
