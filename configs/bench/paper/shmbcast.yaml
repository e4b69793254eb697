version: 1
paper:
  citation: 'Kurnosov and Tokmasheva, "Shared Memory Based MPI Broadcast Algorithms for NUMA Systems"'
  machine: '2 x 8-core Xeon E5-2620 v4'
  result: 'On average 20 to 40% faster than coll/sm.'
  baseline: coll/sm
  caveat: 'Placing pages gains nothing on one NUMA node. With two ranks all trees are one. The cells of eight ranks show the counts, and no speed.'
  counters: [coll_shmbcast_notifications, coll_sm_segments]
data: [fresh]
warmUp: 1
contestants:
  - {
      name: shmbcast,
      flags: '--mca coll shmbcast,basic --mca coll_shmbcast_slots 64 --mca coll_shmbcast_sets 1',
    }
  - coll/sm
groups:
  - { workloads: [bcast], sizes: [4k, 64k, 1m] }
  - { workloads: [bcast], sizes: [64k], ranks: [8] }
