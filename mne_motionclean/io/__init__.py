"""Finding, reading and writing the files of recordings."""
