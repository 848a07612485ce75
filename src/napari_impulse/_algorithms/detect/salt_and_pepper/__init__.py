"""Find which black and white pixels are noise, and which are the picture."""
