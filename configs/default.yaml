# The shipped configuration. Every other source overrides it, and it overrides only the
# components' own defaults. Setting the coll list or any coll priority switches its rules off.
$schema: ./schema.json
version: 1

# A rule whose component declines the call gives way to the next. All of these decline a
# communicator that spans nodes, so han takes it by priority, and they then choose within each node.
rules:
  # Up to eight ranks flat takes every call, by its priority. It declines more if they have a CPU each.
  - { op: barrier, minRanks: 9, use: flat }
  - { op: bcast, minRanks: 9, maxBytes: 16k, use: flat }
  - { op: allreduce, minRanks: 9, maxBytes: 16k, use: flat }

  # Not measured. direct passes a call on to the later rules until its arrays are mapped.
  - { op: bcast, minRanks: 9, minBytes: 16k, use: direct }
  - { op: reduce, minRanks: 9, minBytes: 16k, use: direct }
  - { op: allreduce, minRanks: 9, minBytes: 16k, use: direct }
  - { op: allgather, minRanks: 9, minBytes: 16k, use: direct }
  - { op: alltoall, minRanks: 9, minBytes: 16k, use: direct }

  # From the papers, for larger nodes. Barrier: Ramos and Hoefler. Small calls: Jain et al., on 40
  # ranks. Large calls: Peng et al., who lead from about eight ranks and 64 KiB.
  - { op: barrier, minRanks: 9, use: cla }
  - { op: bcast, minRanks: 9, minBytes: 16k, use: yhccl }
  - { op: allreduce, minRanks: 9, minBytes: 16k, use: yhccl }
  - { op: reduce, minRanks: 9, minBytes: 64k, use: yhccl }
  - { op: reduceScatter, minRanks: 9, minBytes: 64k, use: yhccl }
  - { op: allgather, minRanks: 9, minBytes: 64k, use: yhccl }
  - { op: bcast, minRanks: 9, use: release-gather }
  - { op: reduce, minRanks: 9, use: release-gather }
  - { op: allreduce, minRanks: 9, use: release-gather }
