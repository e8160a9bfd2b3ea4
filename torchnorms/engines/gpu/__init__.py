"""The ordered passes on a CUDA GPU."""
