"""Find impulses. Filling them is left to the restorers."""
