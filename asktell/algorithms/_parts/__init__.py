"""Parts that the built-in algorithms share. Nothing here is public."""
