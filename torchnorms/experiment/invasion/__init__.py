"""Whether a few holders of one norm spread among the holders of another."""
