"""Strategies in the user's names, and their checker."""
