version: 1
paper:
  citation: 'Rico-Gallego and Díaz-Martín, "τ-Lop: Modeling performance of shared memory MPI"'
  machine: '2 x 4-core Xeon E5620, and 128 Itanium 2 cores'
  result: 'The model errs by 13.8% on messages of 64 KB to 2 MB. LogGP errs by over 75% on a binomial bcast.'
  caveat: 'Two ranks have no concurrent transfers, which is where the models differ most.'
