"""What users say, checked: the problem, and the arguments of each call."""
