"""What a job asks for: its file, its tables and its axes."""
