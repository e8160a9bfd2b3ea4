"""The `network` section of a config: a named generator, or a file."""
