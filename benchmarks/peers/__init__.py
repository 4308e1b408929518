"""redve against other tools."""
