version: 1
paper:
  citation: 'Romanyuta and Kurnosov, "Shared memory based MPI Reduce and Bcast algorithms" (in Russian)'
  machine: '2 x 8-core Xeon E5-2620 v4'
  result: 'Against coll/tuned: bcast 5x at 4 KB; reduce up to 3.3x and allreduce 2x above 16 MB.'
  baseline: messages
  caveat: 'With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters:
    [
      coll_sharm_cell_sets,
      coll_sharm_cell_clears,
      pml_ob1_eager,
      pml_ob1_rts,
      pml_ob1_cts,
      pml_ob1_fin,
    ]
data: [fresh]
warmUp: 1
contestants:
  - coll/sharm
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma' }
groups:
  - { workloads: [bcast, reduce, allreduce], sizes: [4k, 4m] }
  - { workloads: [bcast], sizes: [4k], ranks: [8] }
