"""Ways to run lifetimes, and `simulate`, which picks one and cuts the batch."""
