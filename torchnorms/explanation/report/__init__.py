"""An explanation as a summary, a page and a GIF."""
