"""What is run on a cluster: a surface, a book or a calibration."""
