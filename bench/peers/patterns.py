"""The workloads of bench/ranks/, for mpi4py."""

import time
from dataclasses import dataclass
from typing import Callable

import numpy as np
from mpi4py import MPI

ACKNOWLEDGEMENT_TAG = 1
# A longer gap between two readings of the clock means that something else had the CPU.
LONGEST_OWN_GAP_SECONDS = 5e-6
# Units of computation before and after the post: the sender's, then the receiver's.
SCHEDULES = {
    "overlap": ((0, 1), (0, 1)),
    "early-sender": ((0, 2), (0.5, 1.5)),
    "early-receiver": ((0.5, 1.5), (0, 2)),
    "late-receiver": ((0, 0.5), (2, 0)),
    "skew": ((0, 2), (1, 0)),
}

world = MPI.COMM_WORLD
rank, size = world.rank, world.size
peer = rank ^ 1

ALWAYS, NEVER = (True, True), (False, False)
AS_ROOT, UNLESS_ROOT = (rank == 0, rank == 1), (rank != 0, rank != 1)
FROM_PEER = (rank == 1, rank == 0)


def input_of(owner, i):
    return (owner + 1) * 2.0**28 + i


@dataclass
class Pattern:
    step: Callable  # (send, recv, root, the next call's recv or None)
    expected: Callable = lambda i, root: input_of(peer, i)
    sends: tuple = ALWAYS  # in even and in odd calls
    receives: tuple = ALWAYS
    send_blocks: int = 1
    recv_blocks: int = 1
    is_in_place: bool = False


@dataclass
class Computation:
    sleeps: bool
    unit_seconds: float = 0
    spent_seconds: float = 0

    def perform(self, units):
        seconds, worked, last = units * self.unit_seconds, 0, MPI.Wtime()
        if self.sleeps and seconds > 0:
            time.sleep(seconds)
            worked = MPI.Wtime() - last
        while not self.sleeps and worked < seconds:
            now = MPI.Wtime()
            if now - last < LONGEST_OWN_GAP_SECONDS:
                worked += now - last
            last = now
        self.spent_seconds += worked


def pingpong(send, recv, root, _):
    if root == rank:
        world.Send(send, peer, 0)
    elif rank < 2:
        world.Recv(recv, peer, 0)


def preposted():
    answers = []

    def step(send, recv, root, next_recv):
        if root == rank:
            if next_recv is not None:
                answers.append(world.Irecv(next_recv, peer, 0))
            world.Send(send, peer, 0)
        elif rank < 2:
            (answers.pop() if answers else world.Irecv(recv, peer, 0)).Wait()

    return Pattern(step, sends=AS_ROOT, receives=FROM_PEER)


def one_to_all(send, recv, root, _):
    if root == rank:
        MPI.Request.Waitall([world.Isend(send, to, 0) for to in range(size) if to != rank])
    else:
        world.Recv(recv, root, 0)


def halo(send, recv, *_):
    requests = [world.Irecv(recv, (rank - 1) % size, 0), world.Isend(send, (rank + 1) % size, 0)]
    MPI.Request.Waitall(requests)


def inplace(send, *_):
    world.Allreduce(MPI.IN_PLACE, send, MPI.MAX)


def stream(window, active, two_way, ends_with_barrier=False):
    sends = rank < active and (two_way or rank < peer)
    receives = rank < active and (two_way or rank > peer)
    nothing = np.empty(0)

    def step(send, recv, *_):
        requests = [world.Irecv(row, peer, 0) for row in recv.reshape(window, -1)] if receives else []
        if sends:
            requests += [world.Isend(row, peer, 0) for row in send.reshape(window, -1)]
        MPI.Request.Waitall(requests)
        if ends_with_barrier:
            return world.Barrier()
        if receives:
            world.Send(nothing, peer, ACKNOWLEDGEMENT_TAG)
        if sends:
            world.Recv(nothing, peer, ACKNOWLEDGEMENT_TAG)

    return Pattern(
        step, sends=(sends,) * 2, receives=(receives,) * 2, send_blocks=window, recv_blocks=window
    )


def overlap(schedule, computation):
    def step(send, recv, *_):
        if rank > 1:
            return
        before, after = schedule[rank]
        computation.perform(before)
        request = world.Isend(send, 1, 0) if rank == 0 else world.Irecv(recv, 0, 0)
        computation.perform(after)
        request.Wait()

    return Pattern(step, sends=(rank == 0,) * 2, receives=(rank == 1,) * 2)


def collective(workload, length):
    name = workload.removeprefix("i")
    method = getattr(world, workload.replace("Scatter", "_scatter_block").capitalize())
    run = method if name == workload else lambda *arguments: method(*arguments).Wait()
    counts, mine = [length] * size, rank * length
    step = {
        "barrier": lambda send, recv, root, _: run(),
        "bcast": lambda send, recv, root, _: run(send if root == rank else recv, root),
        "reduce": lambda send, recv, root, _: run(send, recv, MPI.SUM, root),
        "gather": lambda send, recv, root, _: run(send, recv, root),
        "scatter": lambda send, recv, root, _: run(send, recv, root),
        "gatherv": lambda send, recv, root, _: run(send, [recv, counts], root),
        "scatterv": lambda send, recv, root, _: run([send, counts], recv, root),
        "allgatherv": lambda send, recv, root, _: run(send, [recv, counts]),
        "alltoallv": lambda send, recv, root, _: run([send, counts], [recv, counts]),
    }.get(name, lambda send, recv, root, _: run(send, recv))

    def sum_of(ranks, start=0):
        return lambda i, _: ranks * (input_of(0, start + i) + input_of(ranks - 1, start + i)) / 2

    def gathered(start=0):
        return lambda i, _: input_of(i // length, start + i % length)

    return {
        "barrier": Pattern(step, receives=NEVER),
        "bcast": Pattern(step, lambda i, root: input_of(root, i), AS_ROOT, UNLESS_ROOT),
        "reduce": Pattern(step, sum_of(size), receives=AS_ROOT),
        "allreduce": Pattern(step, sum_of(size)),
        "reduceScatter": Pattern(step, sum_of(size, mine), send_blocks=size),
        "scan": Pattern(step, sum_of(rank + 1)),
        "exscan": Pattern(step, sum_of(rank), receives=(rank > 0,) * 2),
        "gather": Pattern(step, gathered(), receives=AS_ROOT, recv_blocks=size),
        "scatter": Pattern(step, lambda i, root: input_of(root, mine + i), AS_ROOT, send_blocks=size),
        "allgather": Pattern(step, gathered(), recv_blocks=size),
        "alltoall": Pattern(step, gathered(mine), send_blocks=size, recv_blocks=size),
    }[name.removesuffix("v")]


def pattern_of(workload, length, window, computation):
    if workload in SCHEDULES:
        return overlap(SCHEDULES[workload], computation)
    named = {
        "pingpong": Pattern(pingpong, sends=AS_ROOT, receives=FROM_PEER),
        "preposted": preposted(),
        "halo": Pattern(halo, lambda i, _: input_of((rank - 1) % size, i)),
        "inplace": Pattern(inplace, lambda i, _: input_of(size - 1, i), is_in_place=True),
        "stream": stream(window, 2, False, True),
        "bandwidth": stream(window, 2, False),
        "two-way": stream(window, 2, True),
        "message-rate": stream(window, size & ~1, False),
        "one-to-all": Pattern(one_to_all, lambda i, root: input_of(root, i), AS_ROOT, UNLESS_ROOT),
    }
    return named.get(workload) or collective(workload, length)
