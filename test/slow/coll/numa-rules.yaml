# One job tries every algorithm, each at a size of its own.
rules:
  - { op: bcast, minBytes: 1k, maxBytes: 1k, use: numa, algorithm: one_stage }
  - { op: allreduce, minBytes: 1k, maxBytes: 1k, use: numa, algorithm: dissemination }
