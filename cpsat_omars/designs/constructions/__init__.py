"""Weighing matrices from algebra."""
