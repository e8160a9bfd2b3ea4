"""Planning, running and measuring the paper's studies."""
