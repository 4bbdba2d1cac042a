"""Which engine runs on what, and where: routes, the portfolio and splitting."""
