"""Engines on words. They take a game over terms, and not a circuit."""
