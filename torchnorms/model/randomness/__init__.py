"""Seeds, and the draws that come from them."""
