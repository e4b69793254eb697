# The fewest components that do everything on one node. `tsmpi verify` tests others beside these.
$schema: ./schema.json
version: 1
mca:
  btl: self,sm
  coll: basic
