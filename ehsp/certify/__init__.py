"""Strategies: building them from proofs, evaluating them, and checking them."""
