"""The game interface and the built-in games."""
