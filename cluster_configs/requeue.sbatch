#!/usr/bin/env bash
# The driver as a SLURM job that requeues itself at its time limit, until the run is done:
#   sbatch requeue.sbatch reduce job.yaml --store /scratch/$USER/job.zarr --out result.m --cluster slurm.yaml
# The arguments are firedask's, and must include --store. Without --cluster the work is done in this job's own
# allocation, so ask for more: sbatch --cpus-per-task=64 --mem=128G requeue.sbatch ...
#SBATCH --job-name=firedask-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=8G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append

if [[ " $* " != *" --store"[\ =]* ]]; then
    echo "requeue.sbatch: give --store, or each start would begin from nothing" >&2
    exit 2
fi

# SLURM sends USR1 two minutes before the limit. On TERM the driver cancels its workers' jobs and ends.
requeue() {
    kill -TERM "$driver"
    wait "$driver" && exit 0
    exec scontrol requeue "$SLURM_JOB_ID"
}
trap requeue USR1

firedask "$@" &
driver=$!
wait "$driver"
