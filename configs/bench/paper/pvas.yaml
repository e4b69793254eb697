version: 1
paper:
  citation: 'Shimada, Sutoh, Hori and Ishikawa, "Accelerating MPI Eager Communication with PVAS, a Task Model for Many-Core Environments" (in Japanese)'
  machine: 'Xeon Phi 5110P, 60 cores'
  result: 'With the receive posted first, one copy beats two from 512 B up. LULESH gains up to 4.9%.'
  baseline: two copies
  counters: [btl_pvas_direct]
data: [fresh]
warmUp: 1
contestants:
  - { name: pvas, flags: '--config pvas', proves: btl/pvas }
  - { name: two copies, flags: '--mca btl self,sm' }
groups:
  - { workloads: [preposted], sizes: [512, 4k, 16k], buffers: [heap] }
  - { workloads: [preposted], sizes: [16k] }
