version: 1
paper:
  citation: 'Brightwell and Pedretti, "Optimizing Multi-Core MPI Collectives with SMARTMAP"'
  machine: 'Quad-core Opteron under Catamount, 4 ranks'
  result: 'Against two-copy messages: reduce up to 7x at 32 KB, bcast almost 10x at 8 KB, allreduce 2x to 3x.'
  baseline: messages
  counters: [pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]
data: [fresh]
warmUp: 1
contestants:
  - coll/smartmap
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm' }
groups:
  - { workloads: [bcast, reduce, allreduce, alltoall], sizes: [8k, 32k], buffers: [heap] }
