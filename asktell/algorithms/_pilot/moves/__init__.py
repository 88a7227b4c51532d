"""Where to go next, given the model: the best setting, and probes near it and far from it."""
