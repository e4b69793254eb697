# 19 cells, 16 of them on unchanged data: two bound ranks, reused arrays, the default configuration.
version: 1
rounds: 5
# The second pass has new processes, and so other addresses and other compiled code.
passes: 2
contestants: [tsmpi, mixed, openmpi, mpich, mpi4py, limit]
groups:
  - { workloads: [barrier, pingpong, bcast, allreduce], sizes: [8, 4k, 64k, 1m, 16m] }
  - { workloads: [allreduce], sizes: [64k, 1m, 16m], data: [fresh] }
