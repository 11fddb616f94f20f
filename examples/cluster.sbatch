#!/bin/sh
# Usage: sbatch examples/cluster.sbatch SCENARIO
# peeropt must be on the PATH, and installed where every node sees it.
#SBATCH --job-name=peeropt
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --no-kill
#SBATCH --time=00:10:00

exec peeropt run "$1" --launcher slurm --out "runs/job-$SLURM_JOB_ID"
