# Every workload, component and peer. It is long: --list shows the cells, and --cells takes a part.
version: 1
rounds: 5
contestants: [tsmpi, openmpi, mpich]
sizes: [8, 4k, 64k, 1m]
groups:
  - workloads: [pingpong]
    sizes: [8..16m/8]
    contestants:
      [
        tsmpi,
        mixed,
        threads,
        btl/*,
        pml/*,
        openmpi,
        mpich,
        mpi4py,
        worker_threads,
        child_process,
        limit,
        memcpy,
      ]
  - {
      workloads: [pingpong, bcast, allreduce],
      sizes: [8..16m/8],
      buffers: [ordinary, heap, once],
      data: [unchanged, fresh],
    }
  - {
      workloads: [preposted, bandwidth, two-way],
      contestants: [tsmpi, btl/*, pml/*, openmpi, mpich, mpi4py],
    }
  - { workloads: [message-rate, one-to-all], ranks: [2, 4], contestants: [tsmpi, pml/*, openmpi] }
  - {
      workloads: [objects],
      sizes: [8, 512, 32k],
      contestants: [tsmpi, mpi4py, worker_threads, child_process],
    }
  - { workloads: [everyday], sizes: [8, 1m], contestants: [tsmpi, mpi4py] }
  - {
      workloads: [tasks],
      sizes: [64k, 1m],
      buffers: [ordinary, heap],
      contestants: [tsmpi, threads, piscina, tinypool, bare-threads],
    }
  - { workloads: [collectives, non-blocking], contestants: [tsmpi, coll/*, openmpi, mpich, mpi4py] }
  - { workloads: [strided-views, exchanges, persistent], buffers: [ordinary, heap] }
  - { workloads: [one-sided], buffers: [ordinary, heap], contestants: [osc/*, openmpi, mpich] }
  - { workloads: [overlaps], sizes: [64k, 1m], contestants: [tsmpi, pml/*, openmpi, mpich] }
  - { workloads: [pingpong, bandwidth, barrier, allreduce], contestants: [tsmpi-tcp, openmpi-tcp] }
  - { workloads: [examples], ranks: [2, 4], contestants: [tsmpi, threads, pml/*] }
  # MPICH spins, and so takes minutes for a cell where ranks outnumber CPUs.
  - {
      workloads: [barrier, bcast, allreduce],
      ranks: [8],
      contestants: [tsmpi, coll/tuned, openmpi],
    }
