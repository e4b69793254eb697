version: 1
paper:
  citation: 'Cardellini, Fanfarillo and Filippone, "Overlapping Communication with Computation in MPI Applications"'
  machine: 'Comet and Stampede, on InfiniBand'
  result: 'A put under a lock that needs its target shows no overlap. Otherwise it overlaps almost fully. No times are given.'
  baseline: osc/messages
  counters: [osc_messages_requests_served]
warmUp: 1
contestants:
  - osc/sm
  - osc/messages
groups:
  - { workloads: [passive-put], sizes: [4k, 1m], compute: [busy] }
