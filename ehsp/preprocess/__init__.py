"""Simplification: a clause store, one technique a file, a schedule, and the stack that undoes it all."""
