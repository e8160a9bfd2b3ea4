"""What every package needs: errors, declared parameters and progress."""
