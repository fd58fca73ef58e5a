"""Building OMARS designs of a given size from blocks."""
