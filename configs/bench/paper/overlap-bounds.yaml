version: 1
paper:
  citation: '"Characterization of Computation-Communication Overlap in Message-Passing Systems"'
  machine: 'Dual 2.4 GHz Xeon nodes, on InfiniBand'
  result: 'Measuring the bounds of overlap costs under 0.9% of the time of the NAS programs.'
  baseline: tsmpi
  caveat: 'The cost is that of each call, and CG class S computes little between its calls.'
warmUp: 1
contestants:
  - pml/profile
  - tsmpi
groups:
  - { workloads: [cg] }
