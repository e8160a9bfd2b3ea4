"""Checking `simulate`'s settings, and making the worlds that it begins with."""
