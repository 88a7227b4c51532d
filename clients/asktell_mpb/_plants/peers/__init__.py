"""The controllers that ours are raced against, and their tuning."""
