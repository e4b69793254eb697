# btl/pvas carries every message within a node. An eager one goes straight into its posted receive.
$schema: ./schema.json
version: 1
mca:
  # The highest priority wins. By default sm has 50, and pvas 35.
  btl_pvas_priority: 100
  # The default collectives have rings of their own. These three send messages, and so use the transport.
  coll_tuned_priority: 90
  coll_nbc_priority: 90
  coll_basic_priority: 80
