"""The asktell HTTP service. Start it with `asktell serve`; it has no public Python names."""
