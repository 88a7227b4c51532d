"""Optimizers in memory, in step with their journals."""
