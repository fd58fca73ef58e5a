"""Simulated annealing on stacks of blocks."""
