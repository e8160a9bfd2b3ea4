"""The built-in learning rules."""
