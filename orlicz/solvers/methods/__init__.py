"""One file for each method, as a generator of states."""
