"""The web interface. It needs the web extra."""
