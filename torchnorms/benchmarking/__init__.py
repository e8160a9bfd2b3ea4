"""What the command `benchmark` measures, how, and its report."""
