"""The public classes. They hold computed values, and call down to renderers and exports."""
