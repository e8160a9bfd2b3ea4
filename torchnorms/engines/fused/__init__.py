"""The built-in games as Numba kernels, with vector lanes across norms."""
