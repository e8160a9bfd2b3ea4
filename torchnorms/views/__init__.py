"""Figures, pages and printouts. They read results and never simulate."""
