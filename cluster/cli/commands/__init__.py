"""A function for each command, from its arguments to its exit status. A module is imported when its command runs."""
