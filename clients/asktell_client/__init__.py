"""Optimizers that live on an asktell server."""
