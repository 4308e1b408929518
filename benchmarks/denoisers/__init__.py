"""Other people's denoisers under RED."""
