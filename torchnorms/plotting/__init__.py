"""Figures, drawn from arrays, norms and estimates."""
