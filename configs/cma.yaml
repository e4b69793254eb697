# Large messages are copied once, by the kernel, as Open MPI does it. No array is remapped.
$schema: ./schema.json
version: 1
mca:
  btl: self,sm,cma,tcp
  coll: ^direct,xpmem,smartmap
  mpi_adopt_after: 0
