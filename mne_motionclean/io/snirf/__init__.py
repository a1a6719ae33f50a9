"""SNIRF, in all the forms that its specification allows."""
