"""The machinery of the restorers: finding salt and pepper, and filling holes."""
