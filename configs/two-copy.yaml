# Every byte goes through a shared buffer or a socket: no rank maps or reaches into another's arrays.
$schema: ./schema.json
version: 1
mca:
  btl: self,sm,tcp
  coll: ^direct,xpmem,smartmap
  mpi_adopt_after: 0
