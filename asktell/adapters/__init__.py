"""asktell behind other projects' interfaces: `adapters.gest` and `adapters.optuna`."""
