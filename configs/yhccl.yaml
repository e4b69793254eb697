# coll/yhccl runs every bcast, allgather, reduce, allreduce and reduceScatter within a node.
$schema: ./schema.json
version: 1
mca:
  # The highest priority wins, and switches the shipped rules off. Other calls go to the next in rank.
  coll_yhccl_priority: 100
