"""Questions that take many solves: incremental solving, listing and synthesis."""
