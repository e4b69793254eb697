version: 1
paper:
  citation: 'Jain, Kaleem, Balmana, Langer, Durnov, Sannikov and Garzaran, "Framework for Scalable Intra-Node Collective Operations using Shared Memory"'
  machine: '40 Skylake cores'
  result: 'Means against Open MPI 3.0: bcast 4.0x, reduce 4.7x, allreduce 3.4x.'
  baseline: messages
  caveat: 'With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters:
    [coll_release_gather_release_stores, pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]
data: [fresh]
warmUp: 1
contestants:
  - coll/release-gather
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma' }
groups:
  - { workloads: [bcast, reduce, allreduce], sizes: [8, 256k] }
  - { workloads: [allreduce], sizes: [8, 64k], ranks: [8] }
