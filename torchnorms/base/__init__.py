"""What every package needs: errors, declared parameters, progress, and the machine's limits."""
