"""Jobs, and their folders, results and clusters."""
