"""The moving objective and its score."""
