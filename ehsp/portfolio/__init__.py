"""Which engine runs on what, and where: routes, splitting, completion and synthesis."""
