"""The workloads of bench/ranks/programs.ts, for mpi4py."""

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from patterns import peer, rank, size, world


class Trial:
    def __init__(self, step, is_right):
        self.step, self.is_right = step, is_right

    def time_batch(self, calls, _):
        step = self.step
        world.Barrier()
        start = MPI.Wtime()
        for call in range(calls):
            step(call)
        return (MPI.Wtime() - start) / calls * 1e6

    def check(self):
        self.time_batch(2, 0)
        return bool(self.is_right())


def bounce_value(sent, comm=world):
    received = None

    def step(call):
        nonlocal received
        if call % 2 == rank:
            comm.send(sent, peer, 0)
        elif rank < 2:
            received = comm.recv(None, peer, 0)

    def is_same(key):
        return np.array_equal(received[key], sent[key])

    return Trial(step, lambda: rank > 1 or all(map(is_same, sent if type(sent) is dict else range(len(sent)))))


def awaited(length):
    """mpi4py has no event loop, so it waits."""
    send, recv = np.full(length, rank + 1.0), np.zeros(length)

    def step(call):
        if call % 2 == rank:
            world.Isend(send, peer, 0).Wait()
        elif rank < 2:
            world.Irecv(recv, peer, 0).Wait()

    return Trial(step, lambda: rank > 1 or (recv == peer + 1).all())


def split(_):
    def step(_):
        part = world.Split(0, rank)
        part.Barrier()
        is_right = part.rank == rank
        part.Free()
        return is_right

    return Trial(step, lambda: step(0))


def first_allreduce(length):
    send, recv = np.ones(length), np.ones(length)
    return Trial(lambda _: world.Allreduce(send, recv), lambda: (recv == size).all())


TRIALS = {
    "objects": lambda n: bounce_value({"id": n, "name": "sample", "values": [i + 0.5 for i in range(n)]}),
    "records": lambda _: bounce_value([{"id": i, "name": f"row{i}", "score": i / 3} for i in range(1000)]),
    # pkl5 sends an array beside its pickle.
    "attachment": lambda n: bounce_value({"step": 3, "data": np.arange(float(n))}, pkl5.Intracomm(world)),
    "awaited": awaited,
    "split": split,
    "first-allreduce": first_allreduce,
}
