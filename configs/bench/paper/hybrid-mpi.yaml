version: 1
paper:
  citation: 'Friedley, Bronevetsky, Hoefler and Lumsdaine, "Hybrid MPI: Efficient Message Passing for Multi-core Systems"'
  machine: '2 x 8-core Xeon at 2.6 GHz'
  result: 'In NetPIPE, the synergistic copy reaches over 2x the bandwidth of MPI or of one copy.'
  baseline: one copy
  counters: [pml_coop_sender_blocks, pml_coop_receiver_blocks]
warmUp: 1
contestants:
  - { name: synergistic, flags: '--mca btl self,sm,xpmem --mca pml_coop_protocol synergistic' }
  - { name: one copy, flags: '--mca btl self,sm,xpmem --mca pml ob1' }
groups:
  - { workloads: [pingpong], sizes: [64k, 1m, 4m], buffers: [heap] }
