# Written by tsmpi tune on AMD EPYC, 2 CPUs, Linux 6.18.44-fc-v3296 x64, Node v20.20.2, tsmpi 0.1.0.
# Comments give the gain over the configuration that was in force. What is not here keeps its default.

version: 1
mca:
  btl_sm_eager_limit: 64k # 1.14x over all sizes
rules:
  - { op: bcast, minRanks: 2, maxRanks: 2, minBytes: 11586, maxBytes: 92681, use: mic } # 2.17x at 32 KiB
  - { op: bcast, minRanks: 2, maxRanks: 2, minBytes: 92682, maxBytes: 741455, use: yhccl } # 1.82x at 256 KiB
  - { op: bcast, minRanks: 2, maxRanks: 2, minBytes: 741456, use: numa } # 2.25x at 2 MiB
  - { op: reduce, minRanks: 2, maxRanks: 2, minBytes: 1449, maxBytes: 11585, use: sm } # 1.20x at 4 KiB
  - { op: reduce, minRanks: 2, maxRanks: 2, minBytes: 92682, use: yhccl } # 1.81x at 256 KiB, 1.93x at 2 MiB
  - { op: allreduce, minRanks: 2, maxRanks: 2, minBytes: 11586, use: yhccl } # 1.58x at 32 KiB, 1.23x at 256 KiB, 1.31x at 2 MiB
  - { op: allgather, minRanks: 2, maxRanks: 2, use: yhccl } # 1.42x at 8 B, 1.79x at 512 B, 1.31x at 4 KiB, 1.70x at 32 KiB, 1.86x at 256 KiB, 1.32x at 2 MiB
  - { op: alltoall, minRanks: 2, maxRanks: 2, minBytes: 11586, maxBytes: 741455, use: smartmap } # 1.67x at 32 KiB, 2.05x at 256 KiB
