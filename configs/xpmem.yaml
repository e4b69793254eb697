# btl/xpmem copies every message above the eager limit once, through a mapping of the peer's array.
$schema: ./schema.json
version: 1
mca:
  # The highest priority wins. sm, with 50, carries what xpmem cannot.
  btl_xpmem_priority: 100
  # The default collectives have rings of their own. These three send messages, and so use the transport.
  coll_tuned_priority: 90
  coll_nbc_priority: 90
  coll_basic_priority: 80
