#!/usr/bin/env bash
# Price a job on one node, or resume it:  sbatch deploy/run.sbatch job.toml surface.zarr
# `asiangrid` must be on the PATH. Options given to sbatch override those below.
# If the job's [cluster] has kind = "slurm", this is only the driver: give it one CPU, and the workers' number there.
#SBATCH --job-name=asiangrid
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if [[ $# -lt 2 ]]; then
    echo "usage: sbatch run.sbatch JOB STORE [options of asiangrid run]" >&2
    exit 2
fi

# With exec, SLURM's SIGTERM goes straight to the driver, which stops and leaves a store that a requeued job resumes.
exec asiangrid run "$1" --out "$2" "${@:3}"
