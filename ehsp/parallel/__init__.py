"""Worker processes, the portfolio, and Dask."""
