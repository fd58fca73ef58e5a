"""Deciding which of a table's columns are factors."""
