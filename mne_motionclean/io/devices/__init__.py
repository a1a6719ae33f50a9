"""A reader for each device or program whose files MNE can't open."""
