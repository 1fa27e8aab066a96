"""Series that look real, for working offline."""
