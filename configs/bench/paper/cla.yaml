version: 1
paper:
  citation: 'Ramos and Hoefler, "Cache Line Aware Algorithm Design for Cache-Coherent Architectures"'
  machine: '2 x 8-core Xeon E5-2660'
  result: 'Against MPI: barrier 26.5x; bcast 14x for a line and 7.3x for 8 KB; reduce 16x for a line and 4.3x for 4 KB.'
  baseline: messages
  caveat: 'With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters:
    [
      coll_cla_flag_writes,
      coll_cla_counter_adds,
      pml_ob1_eager,
      pml_ob1_rts,
      pml_ob1_cts,
      pml_ob1_fin,
    ]
data: [fresh]
warmUp: 1
contestants:
  - coll/cla
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma' }
groups:
  - { workloads: [barrier, bcast, reduce], sizes: [48, 4k] }
  - { workloads: [barrier, bcast, reduce], sizes: [48], ranks: [8] }
