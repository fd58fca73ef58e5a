"""Writing designs and tables."""
