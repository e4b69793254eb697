version: 1
paper:
  citation: 'Li, Hoefler and Snir, "NUMA-Aware Shared-Memory Collective Communication for MPI"'
  machine: '2 x 6-core Xeon X5650'
  result: 'Allreduce averages 3.6x the speed of Open MPI 1.6. The tree wins below 16 KB, and tiles above.'
  baseline: messages
  caveat: 'One socket has no crossing to avoid. The cells of eight ranks count the crossings of two declared sockets.'
  counters:
    [
      coll_numa_cross_socket_bytes,
      coll_numa_staged_bytes,
      pml_ob1_eager,
      pml_ob1_rts,
      pml_ob1_cts,
      pml_ob1_fin,
    ]
data: [fresh]
warmUp: 1
contestants:
  - coll/numa:tree
  - coll/numa:tiled
  - &messages {
      name: messages,
      flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma',
    }
groups:
  - { workloads: [allreduce], sizes: [512, 16k, 256k], buffers: [heap] }
  - {
      workloads: [allreduce],
      sizes: [64k],
      buffers: [heap],
      ranks: [8],
      contestants:
        [
          { name: numa on 2 x 4, flags: '--mca coll numa,basic --mca mpi_topology sockets=2' },
          *messages,
        ],
    }
