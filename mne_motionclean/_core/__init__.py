"""What all cleaners share: the lifecycle, the log and saving."""
