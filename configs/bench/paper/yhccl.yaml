version: 1
paper:
  citation: 'Peng, Fang, Liu, Xie, Dai, Yang, Li and Wang, "Optimizing MPI Collectives on Shared Memory Multi-Cores"'
  machine: '2 x 32-core EPYC 7452'
  result: 'Large reductions are 1.4x to 6.4x as fast as seven others; reduce-scatter 4.2x as fast as DPML.'
  baseline: coll/yhccl:dpml
  caveat: 'The paper itself leads only from about eight ranks. Those cells show the bytes that it saves, and no speed.'
  counters: [coll_yhccl_bytes_in, coll_yhccl_neighbour_waits, coll_yhccl_barriers]
data: [fresh]
warmUp: 1
contestants:
  - coll/yhccl:ma
  - coll/yhccl:dpml
groups:
  - { workloads: [reduceScatter, reduce, allreduce], sizes: [4m] }
  - { workloads: [reduceScatter, allreduce], sizes: [512k], ranks: [8] }
