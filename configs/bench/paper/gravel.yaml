version: 1
paper:
  citation: 'Danalis, Brown, Pollock, Swany and Cavazos, "Gravel: a communication library to fast path MPI"'
  machine: '24 nodes on InfiniBand'
  result: 'Round a ring, the consumer-initiated write beats MVAPICH and Open MPI at every size.'
  baseline: pml/ob1
  counters: [gravel_puts, pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]
data: [fresh]
warmUp: 1
contestants:
  - gravel
  - pml/ob1
groups:
  - { workloads: [halo], sizes: [4k, 64k, 1m], buffers: [heap] }
