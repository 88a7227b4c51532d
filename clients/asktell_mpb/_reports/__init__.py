"""Saying what the runs showed."""
