# The shipped configuration. Every other source overrides it, and it overrides only the
# components' own defaults. Setting the coll list or any coll priority switches its rules off.
$schema: ./schema.json
version: 1

# A rule whose component declines the call gives way to the next. All of these decline a
# communicator that spans nodes, so han takes it by priority, and they then choose within each node.
rules:
  # Measured on two ranks, and on eight that share two CPUs. flat declines more than eight ranks
  # that have a CPU each; direct passes a call on to the later rules until its arrays are mapped.
  - { op: barrier, use: flat }
  - { op: bcast, maxBytes: 16k, use: flat }
  - { op: allreduce, maxBytes: 16k, use: flat }
  - { op: bcast, minBytes: 16k, use: direct }
  - { op: allreduce, minBytes: 16k, use: direct }
  - { op: bcast, minBytes: 16k, use: yhccl }
  - { op: allreduce, minBytes: 16k, use: yhccl }

  # Not measured: the same mechanisms for the other large calls.
  - { op: reduce, minBytes: 16k, use: direct }
  - { op: allgather, minBytes: 16k, use: direct }
  - { op: alltoall, minBytes: 16k, use: direct }

  # From the papers, for larger nodes. Barrier: Ramos and Hoefler. Small calls: Jain et al., on 40
  # ranks. Large calls: Peng et al., who lead from about eight ranks and 64 KiB.
  - { op: barrier, minRanks: 9, use: cla }
  - { op: bcast, minRanks: 9, use: release-gather }
  - { op: reduce, minRanks: 8, minBytes: 64k, use: yhccl }
  - { op: reduce, minRanks: 8, use: release-gather }
  - { op: allreduce, minRanks: 8, use: release-gather }
  - { op: reduceScatter, minRanks: 8, minBytes: 64k, use: yhccl }
  - { op: allgather, minRanks: 8, minBytes: 64k, use: yhccl }
