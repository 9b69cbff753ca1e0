"""Spreading chunks of work over a `concurrent.futures.Executor`: processes, Dask, or any other."""
