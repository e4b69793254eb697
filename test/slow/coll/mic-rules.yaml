# One job tries every barrier, each on a communicator of its own size.
rules:
  - { op: barrier, maxRanks: 2, use: mic, algorithm: centralized_padded }
  - { op: barrier, maxRanks: 3, use: mic, algorithm: dissemination }
  - { op: barrier, maxRanks: 4, use: mic, algorithm: tournament }
  - { op: barrier, maxRanks: 5, use: mic, algorithm: tree }
  - { op: barrier, maxRanks: 6, use: mic, algorithm: centralized_packed }
  - { op: barrier, maxRanks: 7, use: mic, algorithm: binomial }
