"""The main process's part of a run: hand out work, here or to a Dask cluster, and keep count."""
