"""Isomorph rejection under signed permutations of rows and columns."""
