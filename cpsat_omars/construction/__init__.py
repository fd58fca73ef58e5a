"""Blocks, the sizes that they add up to, and what makes one stack of them better than another."""
