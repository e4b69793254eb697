version: 1
paper:
  citation: 'Marathe, Lowenthal, Gu, Small and Yuan, "Profile Guided MPI Protocol Selection for Point-to-Point Communication Calls"'
  machine: '16 nodes of 8-core Xeons, on InfiniBand'
  result: 'Against MVAPICH2 on 16 ranks: CG 19.8%, a sparse product 11%, Sweep3D 2.9%.'
  baseline: pml/ob1
  caveat: 'Within a node a remote copy costs about what a local one does; there it cost four.'
  counters:
    [
      pml_profile_guided_chosen_sends,
      pml_profile_guided_staged,
      pml_profile_guided_pushed,
      pml_profile_guided_placed,
      pml_profile_guided_rget,
    ]
warmUp: 1
contestants:
  - pml/profile-guided
  - pml/ob1
groups:
  - { workloads: [cg-w] }
  - { workloads: [late-receiver, early-receiver], sizes: [256k], compute: [busy] }
