"""Spectra that motion does not bias."""
