"""The default strategy, which breeds from an archive of the best norms."""
