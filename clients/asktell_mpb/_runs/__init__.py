"""Making runs and keeping them."""
