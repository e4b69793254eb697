# For a container whose seccomp profile kills or logs a process that tries Cross Memory Attach, and
# whose CPUs are shared. Reused and heap arrays are still copied once.
$schema: ./schema.json
version: 1
mca:
  btl: ^cma,hca-loopback
  mpi_heap_size: 1g
  mpi_spin_microseconds: 50
