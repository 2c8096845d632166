"""A book's risk: its value, its hedges by future and by expiry, and a ladder of moved markets."""
