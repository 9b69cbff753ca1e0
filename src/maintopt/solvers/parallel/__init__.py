"""The workers that take chunks: processes on this machine, or a Dask cluster."""
