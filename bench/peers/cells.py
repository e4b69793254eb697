"""The loops of bench/ranks/cells.ts, for mpi4py. Arguments and output are the same."""

import statistics
import sys

import numpy as np
from mpi4py import MPI

BATCHES = 9
WARM_UP_SECONDS = 0.3
LEAST_WARM_UP_CALLS = 100
DOUBLES_PER_LINE = 8

world = MPI.COMM_WORLD
rank, size = world.rank, world.size


def loop(workload: str, send: np.ndarray, recv: np.ndarray, calls: int) -> None:
    if workload == "barrier":
        for _ in range(calls):
            world.Barrier()
    elif workload == "pingpong":
        peer = 1 - rank
        for call in range(calls if rank < 2 else 0):
            if call % 2 == rank:
                world.Send(send, peer, 0)
            else:
                world.Recv(recv, peer, 0)
    elif workload == "bcast":
        for call in range(calls):
            world.Bcast(send if call % 2 == rank else recv, call % 2)
    elif workload == "allreduce":
        for _ in range(calls):
            world.Allreduce(send, recv)
    else:
        for call in range(calls):
            send[::DOUBLES_PER_LINE] = call + rank
            world.Allreduce(send, recv)
            recv[::DOUBLES_PER_LINE].sum()


def is_right(workload: str, send: np.ndarray, recv: np.ndarray) -> bool:
    index = np.arange(len(send), dtype=float)
    send[:] = rank + index
    recv[:] = -1
    loop(workload, send, recv, 2)
    if workload == "pingpong" and rank > 1:
        return True
    if not workload.endswith("allreduce"):
        return bool(np.array_equal(recv, (0 if rank == 1 else 1) + index))
    if workload != "allreduce":
        index[::DOUBLES_PER_LINE] = 1
    return bool(np.array_equal(recv, size * (size - 1) / 2 + size * index))


def measure(workload: str, length: int, calls: int) -> str:
    send, recv = np.ones(length), np.full(length, 0.0)

    def time_batch() -> float:
        world.Barrier()
        start = MPI.Wtime()
        loop(workload, send, recv, calls)
        return (MPI.Wtime() - start) / calls * 1e6

    warm_up_end = MPI.Wtime() + WARM_UP_SECONDS
    made = 0
    while not world.bcast(made >= LEAST_WARM_UP_CALLS and MPI.Wtime() >= warm_up_end):
        time_batch()
        made += calls
    slowest = world.allreduce(statistics.median(time_batch() for _ in range(BATCHES)), MPI.MAX)
    return str(slowest) if world.allreduce(is_right(workload, send, recv), MPI.LAND) else "failed"


for argument in sys.argv[1:]:
    name, byte_count, call_count = argument.split(":")
    result = measure(name, int(byte_count) // 8, int(call_count))
    if rank == 0:
        print(argument, result, flush=True)
