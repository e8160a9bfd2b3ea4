"""What `simulate` measures and returns."""
