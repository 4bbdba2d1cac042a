"""Which engine runs on what, and where: configurations, splitting, completion and synthesis."""
