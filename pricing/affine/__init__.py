"""What a model says of a schedule, whichever method asks: its transform and its forwards."""
