"""From runs to constants with errors."""
