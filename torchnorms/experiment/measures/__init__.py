"""What is reported of a norm's fresh lifetimes."""
