# One machine with many cores, as several worker processes on loopback.
#   firedask reduce job.yaml --cluster workstation.yaml
# Without --cluster, firedask already uses every core. This file serves to fix the number of processes, for example
# for a black box of your own that holds Python's GIL and needs a process for each core.
jobqueue:
  local:
    cores: 16      # in all; --workers N overrides it
    processes: 4
