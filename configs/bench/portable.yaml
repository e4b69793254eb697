# The portable mode beside Node's own messages between threads.
version: 1
contestants:
  - { name: portable, flags: --config portable }
  - worker_threads
workloads: [pingpong]
sizes: [8, 4k, 64k, 1m]
