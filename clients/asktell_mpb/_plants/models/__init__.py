"""What each plant does: its true outputs, and the best that can be had from it."""
