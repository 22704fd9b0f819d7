"""Sharing tasks out among local processes or a Dask cluster."""
