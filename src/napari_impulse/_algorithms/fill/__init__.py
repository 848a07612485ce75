"""Fill holes, whatever found them."""
