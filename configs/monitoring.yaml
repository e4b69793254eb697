# Prints each rank's totals as it ends, and writes a trace that Perfetto opens.
$schema: ./schema.json
version: 1
mca:
  pml_monitoring_enable: true
  pml_monitoring_trace: tsmpi-trace.json
  coll_monitoring_enable: true
  coll_monitoring_trace: tsmpi-trace.json
  osc_monitoring_enable: true
  osc_monitoring_trace: tsmpi-trace.json
