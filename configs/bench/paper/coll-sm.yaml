version: 1
paper:
  citation: 'Graham and Shipman, "MPI Support for Multi-Core Architectures: Optimized Shared Memory Collectives"'
  machine: '4 x quad-core Opteron, 16 ranks'
  result: 'Against messages: bcast and reduce 3x at 8 B; allreduce 89% better at 8 B and 38% at 4 MB.'
  baseline: messages
  caveat: 'With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters:
    [coll_sm_segments, coll_sm_bank_barriers, pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]
data: [fresh]
warmUp: 1
contestants:
  - coll/sm
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm' }
groups:
  - { workloads: [bcast, reduce, allreduce], sizes: [8, 4m] }
  - { workloads: [allreduce], sizes: [8, 64k], ranks: [8] }
