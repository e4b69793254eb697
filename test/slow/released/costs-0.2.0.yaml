# Written by tsmpi model, from 2 ranks on "AMD EPYC".
# These are costs for the models of components. They select no component.

version: 1
mca:
  coll_cla_local_ns: 1.59
  coll_cla_remote_ns: 4.99
  coll_cla_other_socket_ns: 13.4
  coll_cla_memory_ns: 204
  coll_cla_copy_startup_ns: 229
  coll_cla_copy_line_ns: 0.804
  pml_profile_guided_copy_bandwidth: 15700
  pml_profile_guided_remote_bandwidth: 3830
  pml_profile_guided_call_time: 0.121
  pml_champion_alpha_nanoseconds: 0.261
  pml_champion_beta_microseconds: 2.48
