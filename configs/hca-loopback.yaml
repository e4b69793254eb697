# btl/hca-loopback hands every message above the eager limit to an adapter, by default a thread.
$schema: ./schema.json
version: 1
mca:
  # The highest priority wins. sm, with 50, carries what hca-loopback cannot.
  btl_hca_loopback_priority: 100
  # The default collectives have rings of their own. These three send messages, and so use the transport.
  coll_tuned_priority: 90
  coll_nbc_priority: 90
  coll_basic_priority: 80
