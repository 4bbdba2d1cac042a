"""The engines built on incremental SAT solving."""
