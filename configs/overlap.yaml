# A large isend and irecv complete while both ranks compute: a thread matches them and copies. It
# pays where a CPU is free for that thread. Without prefetch, each message is copied once.
$schema: ./schema.json
version: 1
mca:
  pml: champion
  pml_champion_offload: always
  pml_champion_progress: sleep
  # Waking the thread is dear, so on a free CPU it stays awake between transfers.
  pml_champion_linger_microseconds: 20000
  pml_champion_prefetch_slots: 0
  btl_hca_loopback_min_size: 16k
