plugins: [./layers.mjs]
mca:
  coll: tuned,basic,inner
  coll_outer_enable: true
  pml: ob1
  pml_inner_enable: true
  pml_outer_enable: true
rules:
  - { op: bcast, minBytes: 16, use: basic }
