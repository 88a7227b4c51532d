"""The plant benchmark: mean regret on simulated plants, beside peers tuned for each."""
