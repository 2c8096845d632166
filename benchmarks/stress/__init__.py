"""A long randomised check that every reported error covers the true one."""
