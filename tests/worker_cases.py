"""Work that a worker's process can import."""

import os
import signal
import time


def doubled(number):
    if number < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return 2 * number, os.getpid()


def endless(file):
    file.write_text(str(os.getpid()))
    time.sleep(600)
