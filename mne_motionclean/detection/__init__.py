"""Finding motion, gaps and clipping in EEG, fNIRS and motion sensors."""
