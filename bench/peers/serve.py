"""Times the patterns for the driver. bench/protocol.ts describes the commands."""

import json
import os
import sys

import numpy as np
from everyday import TRIALS
from mpi4py import MPI
from patterns import SCHEDULES, Computation, input_of, pattern_of, rank, world

DOUBLES_PER_LINE = 8


class ArrayTrial:
    def __init__(self, workload, length, window, buffers, data, compute):
        self.length, self.is_fresh, self.computes = int(length), data == "fresh", workload in SCHEDULES
        self.computation = Computation(compute == "sleep")
        self.pattern = pattern_of(workload, self.length, int(window), self.computation)
        self.reused = None if buffers == "once" else self.allocate()

    def allocate(self):
        blocks = self.pattern.send_blocks, self.pattern.recv_blocks
        send, recv = [np.ones(count * self.length) for count in blocks]
        return send, send if self.pattern.is_in_place else recv

    def arguments_for(self, calls):
        pool = [self.reused or self.allocate() for _ in range(calls)]
        following = [recv for _, recv in pool[1:]] + [None]
        return [(*pool[call], call % 2, following[call]) for call in range(calls)]

    def fresh_step(self, send, recv, root, next_recv):
        if self.pattern.sends[root]:
            send[::DOUBLES_PER_LINE] = root + rank
        self.pattern.step(send, recv, root, next_recv)
        if self.pattern.receives[root]:
            recv[::DOUBLES_PER_LINE].sum()

    def time_batch(self, calls, compute_microseconds):
        self.computation.unit_seconds = compute_microseconds / 1e6
        self.computation.spent_seconds = seconds = 0
        step = self.fresh_step if self.is_fresh else self.pattern.step
        arguments = self.arguments_for(calls)
        # Calls that compute each start from a barrier.
        for stretch in [[one] for one in arguments] if self.computes else [arguments]:
            world.Barrier()
            start = MPI.Wtime()
            for one in stretch:
                step(*one)
            seconds += MPI.Wtime() - start
        return (seconds - self.computation.spent_seconds) / calls * 1e6

    def check(self):
        right, arguments = True, self.arguments_for(2)
        for _, recv, *_ in arguments:
            recv[:] = -1
        for send, recv, root, next_recv in arguments:
            send[:] = input_of(rank, np.arange(len(send)))
            self.pattern.step(send, recv, root, next_recv)
            if self.pattern.receives[root]:
                right &= np.array_equal(recv, self.pattern.expected(np.arange(len(recv)), root))
                recv[:] = -1
        return bool(right)


def serve(folder):
    # Without a writer, the open would block for ever if the driver had died.
    writer = os.open(f"{folder}/{rank}", os.O_RDWR)
    commands = open(f"{folder}/{rank}", encoding="ascii")
    os.close(writer)
    replies = os.open(f"{folder}/replies", os.O_RDWR)
    os.write(replies, b"{}\n")
    for line in commands:
        (verb, *words), reply = line.split(), {}
        if verb == "open":
            trial = TRIALS[words[0]](int(words[1])) if words[0] in TRIALS else ArrayTrial(*words)
        elif verb == "run":
            calls, batches, microseconds = int(words[0]), int(words[1]), float(words[2])
            reply["times"] = [trial.time_batch(calls, microseconds) for _ in range(batches)]
        else:
            reply["right"], trial = trial.check(), None
        os.write(replies, f"{json.dumps(reply)}\n".encode())


serve(sys.argv[1])
