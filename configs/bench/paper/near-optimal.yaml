version: 1
paper:
  citation: 'Small, Gu and Yuan, "Near-optimal Rendezvous Protocols for RDMA-enabled Clusters"'
  machine: '16 nodes of 2 x 4-core Xeon E5345, on InfiniBand'
  result: 'Against RPUT, the best protocol hides nearly all of a 100 KB transfer. Communication in five programs is 1.1x to 2.8x as fast.'
  baseline: rput
  caveat: 'Within a node a CPU makes every copy, so a protocol can only move it to a rank that waits.'
  counters: [pml_near_optimal_staged, pml_near_optimal_placed, pml_near_optimal_rget, pml_ob1_rput]
warmUp: 1
contestants:
  - pml/near-optimal
  - { name: rput, flags: '--mca pml ob1 --mca pml_ob1_protocol rput' }
groups:
  - { workloads: [early-sender, early-receiver, late-receiver], sizes: [100k], compute: [busy] }
