"""Running a job: the command line, clusters, resuming and progress."""
