# A first look, in under a minute. This is what `tsmpi bench` runs by default.
version: 1
rounds: 3
contestants: [tsmpi, openmpi, mpich]
sizes: [8, 64k, 1m]
groups:
  - { workloads: [pingpong], contestants: [tsmpi, openmpi, mpich, worker_threads, limit] }
  - { workloads: [barrier, bcast] }
  - { workloads: [allreduce], contestants: [tsmpi, coll/tuned, coll/yhccl, openmpi, mpich] }
  - { workloads: [allreduce], sizes: [1m], data: [fresh] }
  - { workloads: [pingpong], sizes: [1m], buffers: [once], data: [fresh] }
  - { workloads: [message-rate], sizes: [8] }
  - { workloads: [overlap], sizes: [1m], compute: [busy] }
  - { workloads: [objects], sizes: [64], contestants: [tsmpi, mpi4py, worker_threads] }
  - { workloads: [heat] }
