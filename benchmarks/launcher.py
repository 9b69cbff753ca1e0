"""Run a command, and print its wall time and peak resident memory as JSON.

A process inherits the memory peak of its parent, so the parent has to be this small.
"""

import json
import resource
import subprocess
import sys
from time import perf_counter

if __name__ == "__main__":
    began = perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    seconds = perf_counter() - began
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
    print(json.dumps({"seconds": seconds, "gigabytes": peak / 1e9}))
    sys.exit(status if status >= 0 else 128 - status)
