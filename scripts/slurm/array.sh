#!/usr/bin/env bash
# One chain for each task of a job array, all into one run folder. Afterwards, or meanwhile: uqsa-go summary DIR
#
#     sbatch --array=1-4 array.sh PROBLEM --out DIR --draws N [other flags of sample]
#
# Before its time limit a task saves a checkpoint and requeues itself. UQSA_GO names the program, if it is not on the PATH.
#SBATCH --job-name=uqsa-go
#SBATCH --array=1-4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

"${UQSA_GO:-uqsa-go}" sample "$@" --resume --chain "$SLURM_ARRAY_TASK_ID" --threads "${SLURM_CPUS_PER_TASK:-1}" &
run=$!
trap 'kill -TERM $run; wait $run && exit; (($? == 130)) && scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"; exit' USR1
wait $run
