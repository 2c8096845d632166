"""The morning report: one page that says whether a run worked, and what its surface looks like."""
