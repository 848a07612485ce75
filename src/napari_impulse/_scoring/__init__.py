"""The metrics, and the tables that show them."""
