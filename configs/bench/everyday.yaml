# What a Node program feels: values, awaits and first calls beside mpi4py, and tasks beside other pools.
version: 1
rounds: 3
passes: 2
warmUp: 1
contestants: [tsmpi, mpi4py]
groups:
  - { workloads: [objects], sizes: [8, 512] }
  - { workloads: [records, attachment], sizes: [1m] }
  - { workloads: [awaited, split], sizes: [8] }
  - { workloads: [first-allreduce], sizes: [8, 1m] }
  - {
      workloads: [tasks],
      sizes: [1m],
      buffers: [ordinary, heap],
      contestants: [tsmpi, piscina, tinypool, bare-threads],
    }
