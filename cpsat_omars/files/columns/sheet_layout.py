"""The run sheet's own columns. Its factors stand between the leading ones and the response."""

from ..cells import heading_key

LEADING = RUN, STANDARD_ORDER, BLOCK, WELL = ("Run", "Std order", "Block", "Well")
RESPONSE, SEED = "Response", "Order seed"
RESERVED = {heading_key(heading) for heading in (*LEADING, RESPONSE, SEED)}


def factor_span(header: list[str] | None) -> range | None:
    """Where a run sheet has its factors; None for any other table."""
    if not header or STANDARD_ORDER not in header or RESPONSE not in header or SEED not in header:
        return None
    start = max(place for place, heading in enumerate(header) if heading in LEADING) + 1
    return range(start, header.index(RESPONSE)) or None
