version: 1
paper:
  citation: 'Bayatpour, Hashmi Maqbool, Chakraborty, Kandadi Suresh, Ghazimirsaeed, Ramesh, Subramoni and Panda, "Communication-Aware Hardware-Assisted MPI Overlap Engine"'
  machine: 'Up to 1,024 nodes with ConnectX-6 adapters'
  result: 'A stencil gains 22%, with twice the overlap. Prefetch gains up to 38% under skew.'
  baseline: pml/ob1
  caveat: 'The adapter is a thread, so only a sleeping computation leaves it a core.'
  counters: [pml_champion_offload_matched, pml_champion_prefetch_useful]
warmUp: 1
groups:
  - workloads: [overlap, early-receiver]
    sizes: [1m]
    compute: [sleep]
    contestants: [{ name: offload, flags: --config overlap, proves: pml/champion }, pml/ob1]
  - {
      workloads: [late-receiver],
      sizes: [1m],
      compute: [sleep],
      contestants: [pml/champion, pml/ob1],
    }
