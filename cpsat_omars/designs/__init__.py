"""Designs of a wanted size: from the shipped catalogue, or from a search over stacks."""
