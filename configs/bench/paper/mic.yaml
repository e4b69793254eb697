version: 1
paper:
  citation: 'Panigrahi, Kanchiraju, Srinivasan, Baruah and Sudheer, "Optimizing MPI Collectives on Intel MIC Through Effective Use of Cache"'
  machine: 'Xeon Phi SE10P, up to 244 ranks'
  result: 'Against Intel MPI: barrier up to 9x; bcast 10x below 256 B, and up to 4x beyond 32 KB.'
  baseline: messages
  caveat: 'With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters:
    [coll_mic_flag_writes, coll_mic_chunks, pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]
data: [fresh]
warmUp: 1
contestants:
  - coll/mic
  - { name: messages, flags: '--mca coll tuned,basic --mca pml ob1 --mca btl self,sm,cma' }
groups:
  - { workloads: [barrier, bcast], sizes: [128, 512k] }
  - { workloads: [barrier, bcast], sizes: [128], ranks: [8] }
