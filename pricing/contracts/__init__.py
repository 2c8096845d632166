"""An option's terms, and the schedule of fixings that they resolve into."""
