"""Moving landscapes, and the harness that measures optimizers on them."""
