"""Runs a command, and prints its wall time in seconds and its peak memory in bytes.

This is a small process of its own, since a child's recorded peak starts at its parent's size.
"""

import resource
import signal
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    with subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL) as command:
        signal.signal(signal.SIGTERM, lambda number, frame: command.terminate())
        status = command.wait()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(time.perf_counter() - started, peak * (1 if sys.platform == "darwin" else 1024))
    sys.exit(status)
