version: 1
paper:
  citation: 'Chakraborty, Bayatpour, Hashmi, Subramoni and Panda, "Cooperative Rendezvous Protocols for Improved Performance and Overlap"'
  machine: '2 x 14-core Broadwell'
  result: 'With both sides copying, large messages are up to 2x as fast as by RPUT or RGET.'
  baseline: rget
  counters: [pml_coop_split, pml_ob1_rget]
warmUp: 1
contestants:
  - { name: both copy, flags: '--mca btl self,sm,cma --mca pml_coop_protocol p2p' }
  - { name: rget, flags: '--mca btl self,sm,cma --mca pml ob1' }
groups:
  - { workloads: [pingpong, bandwidth], sizes: [256k, 4m] }
