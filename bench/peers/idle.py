"""Starts, meets the other ranks and reports this rank's memory, as ranks/idle.ts does."""
import os

from mpi4py import MPI

MPI.COMM_WORLD.Barrier()
with open("/proc/self/statm") as pages:
    rss = int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
os.write(1, b'{"rss": %d}\n' % rss)
