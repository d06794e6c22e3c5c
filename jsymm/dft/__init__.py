"""Plan and fit total-energy calculations, and symmetrise what other codes computed."""
