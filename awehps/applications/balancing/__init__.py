"""What a price-taking battery earns in the balancing markets."""
