# Views, neighbours, persistent requests and windows, on data that changes.
version: 1
rounds: 3
passes: 2
warmUp: 0.3
contestants: [tsmpi, openmpi, mpich]
data: [fresh]
groups:
  - { workloads: [strided-views], sizes: [512, 8k, 64k, 1m], buffers: [ordinary, heap] }
  - { workloads: [exchanges, persistent, halo, allreduce], sizes: [8, 4k, 64k, 1m] }
  # The target does not look at its window between two calls.
  - { workloads: [one-sided], sizes: [8, 4k, 1m], buffers: [heap, ordinary], data: [unchanged] }
