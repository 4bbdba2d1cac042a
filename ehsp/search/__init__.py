"""The learning search, and its two plain ancestors."""
