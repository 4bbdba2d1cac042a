"""Processes and Dask. Nothing here knows of formulas."""
