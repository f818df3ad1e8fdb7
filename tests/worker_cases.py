"""Work that a worker's process can import."""

import os
import signal


def doubled(number, progress):
    progress("Doubling", 0.5)
    if number < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return 2 * number, os.getpid()
