# Ranks as threads, on SharedArrayBuffer and Atomics, with no native addon. It is what runs where no
# addon can. The components that need one decline by themselves.
$schema: ./schema.json
version: 1
mca:
  mpi_portable: true
