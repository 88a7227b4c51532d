"""Uniform random search: the baseline that any method must beat. It detects no changes."""

from asktell.algorithms._random.algorithm import RandomSearch

ALGORITHM = RandomSearch
