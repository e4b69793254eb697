# Six ranks make the calls of calls.mjs, and print the same JSON.
import json

import numpy as np
from mpi4py import MPI

world = MPI.COMM_WORLD
rank, size = world.rank, world.size
found = {}


def counted(length):
    return 100 * rank + np.arange(length, dtype="i")


def into(name, length, call):
    recv = np.full(length, -1, dtype="i")
    call(recv)
    found[name] = recv.tolist()


def named(peer):
    return None if peer == MPI.PROC_NULL else peer


wishes = [(6, [0, 0]), (12, [0, 0, 0]), (30, [0, 5, 0]), (7, [0, 0])]
found["dims"] = [MPI.Compute_dims(*args) for args in wishes]
grid = world.Create_cart([3, 2], periods=[True, False])
found["coords"] = [grid.coords, grid.Get_coords(3), grid.Get_cart_rank([-1, 1])]
found["shifts"] = [list(map(named, grid.Shift(*args))) for args in [(0, 1), (0, -2), (1, 1)]]
found["sub"] = [grid.Sub(keep).allgather(rank) for keep in [[True, False], [False, True]]]
members = [4, 1, 3]
found["group"] = world.Create_group(world.group.Incl(members)).rank if rank in members else None

into("neighborAllgather", 8, lambda recv: grid.Neighbor_allgather(counted(2), recv))
sent = counted(8)
into("neighborAlltoall", 8, lambda recv: grid.Ineighbor_alltoall(sent, recv).Wait())
sources = [(rank - step) % size for step in (1, 3)]
graph = world.Create_dist_graph_adjacent(sources, [(rank + step) % size for step in (1, 3)])
places = ([source + 1 for source in sources], [7, 0])
into("neighborAllgatherv", 14, lambda recv: graph.Neighbor_allgatherv(counted(rank + 1), [recv, places]))
blocks = ([2, 3], [0, 2])
into("neighborAlltoallv", 5, lambda recv: graph.Neighbor_alltoallv([counted(5), blocks], [recv, blocks]))

column = MPI.INT.Create_vector(2, 1, size).Commit()
columns = (([1] * size, [4 * at for at in range(size)]), [column] * size)
into("alltoallw", 2 * size, lambda recv: world.Alltoallw([counted(2 * size), *columns], [recv, *columns]))
block = MPI.INT.Create_subarray([3, 4, 5], [2, 2, 3], [1, 1, 1]).Commit()
backwards = MPI.INT.Create_indexed_block(1, list(range(11, -1, -1))).Commit()
into(
    "subarray",
    12,
    lambda recv: world.Sendrecv([counted(60), 1, block], (rank + 1) % size, 0, [recv, 1, backwards], sources[0]),
)
into("reduceScatterv", rank, lambda recv: world.Reduce_scatter(counted(15), recv, list(range(size))))


def persistent(recv):
    send = counted(2)
    requests = [world.Recv_init(recv, sources[0]), world.Send_init(send, (rank + 1) % size)]
    for _ in range(3):
        MPI.Prequest.Startall(requests)
        MPI.Request.Waitall(requests)
        send[:] = recv


into("persistent", 2, persistent)
found["scans"] = [world.scan(rank + 1, MPI.PROD), world.exscan(rank)]

win = MPI.Win.Allocate(32, 4, comm=world)
np.frombuffer(win.tomemory(), dtype="i")[:] = counted(8)
pair, triple = counted(2), counted(3)
win.Fence()
win.Put(pair, (rank + 1) % size, 1)
win.Accumulate(triple, rank % 2, 3, MPI.BXOR)
win.Fence()
factor, expected, value, first, second = (np.array([n], dtype="i") for n in (7, 207, -5, 0, 0))
win.Lock(sources[1])
win.Fetch_and_op(factor, first, sources[1], 6, MPI.PROD)
win.Compare_and_swap(value, expected, second, sources[1], 7)
win.Unlock(sources[1])
found["atomics"] = [int(first[0]), int(second[0])]
win.Fence()
into("window", 8, lambda recv: (win.Get(recv, sources[0]), win.Fence()))
win.Free()

everyone = world.gather(found)
if rank == 0:
    print(json.dumps(everyone))
