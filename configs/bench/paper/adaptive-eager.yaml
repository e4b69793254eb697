version: 1
paper:
  citation: 'Subramoni, Chakraborty and Panda, "Designing Dynamic and Adaptive MPI Point-to-point Communication Protocols for Efficient Overlap of Computation and Communication"'
  machine: 'Up to 8,192 ranks on InfiniBand'
  result: 'More overlap than the default limit, and as fast as the best hand-tuned one with 25% less memory.'
  baseline: pml/ob1
  caveat: 'Within a node the eager copy takes a CPU, and one pair of ranks has no memory to save.'
  counters: [pml_adaptive_eager_pushed, pml_ob1_rts]
warmUp: 1
contestants:
  - pml/adaptive-eager
  - pml/ob1
groups:
  - { workloads: [late-receiver, early-sender], sizes: [64k, 512k], compute: [busy] }
