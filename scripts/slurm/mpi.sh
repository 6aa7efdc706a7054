#!/usr/bin/env bash
# One run over all tasks of a job. It needs the build with -tags mpi, and that OpenMPI's mpirun.
#
#     sbatch --ntasks=64 mpi.sh PROBLEM --out DIR --temperatures 16 --draws N [other flags of sample]
#
# Before its time limit the job saves a checkpoint and requeues itself. UQSA_GO names the program, if it is not on the PATH.
#SBATCH --job-name=uqsa-go
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# Unbound, since mpirun would give a rank one core however many threads it has.
mpirun -n "$SLURM_NTASKS" --bind-to none "${UQSA_GO:-uqsa-go}" sample "$@" --resume --threads "${SLURM_CPUS_PER_TASK:-1}" &
run=$!
# mpirun passes SIGUSR1 on and waits, whereas it follows SIGTERM with SIGKILL.
trap 'kill -USR1 $run; wait $run && exit; (($? == 130)) && scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait $run
