"""The five papers: their experiments and figures as data, and ours set beside them."""
