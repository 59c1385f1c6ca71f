"""Carry recordings through their stages, in worker processes here or on a Dask cluster."""
