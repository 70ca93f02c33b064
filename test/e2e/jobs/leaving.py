"""Runs one task on each of two workers until the file /tmp/proceed appears beside it."""

import os
import socket
import time

from pyspark import SparkContext


def attend(_):
    open("/tmp/attending", "w").close()
    while not os.path.exists("/tmp/proceed"):
        time.sleep(0.2)
    return socket.gethostname()


print("Tasks ran on", *sorted(SparkContext().parallelize(range(2), 2).map(attend).collect()))
