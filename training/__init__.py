"""Train the EEG motion detector: ``python -m training --help``."""
