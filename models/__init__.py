"""Ready-made constraint models."""
