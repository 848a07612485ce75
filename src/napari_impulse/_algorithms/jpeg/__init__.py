"""Salt and pepper that has been through JPEG."""
