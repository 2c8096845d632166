"""Where workers come from: this machine, a scheduler, SLURM or Kubernetes."""
