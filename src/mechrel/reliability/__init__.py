"""From margins to probabilities: one file for each method, and the analyses built on them."""
