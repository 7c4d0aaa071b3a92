"""Tables of simulated signals: reading, checking and writing them."""
