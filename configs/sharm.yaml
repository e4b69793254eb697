# coll/sharm runs every bcast, gather, scatter, allgather, reduce and allreduce within a node.
$schema: ./schema.json
version: 1
mca:
  # The highest priority wins, and switches the shipped rules off. Other calls go to the next in rank.
  coll_sharm_priority: 100
