# What programs do: 57 cells on data that changes, and a mix of calls timed from the first.
version: 1
rounds: 5
# The second pass has new processes, and so other addresses and other compiled code.
passes: 2
warmUp: 0.15
contestants: [tsmpi, openmpi, mpich]
data: [fresh]
groups:
  - workloads:
      [
        pingpong,
        halo,
        bcast,
        reduce,
        inplace,
        iallreduce,
        allgather,
        allgatherv,
        alltoall,
        alltoallv,
        gather,
        scatter,
        reduceScatter,
      ]
    sizes: [8, 4k, 64k, 1m]
  - { workloads: [stream], sizes: [8, 4k, 64k] }
  - { workloads: [pingpong], sizes: [64k, 1m], buffers: [rotating] }
  - { workloads: [mixed], sizes: [256, 16k, 512k] }
