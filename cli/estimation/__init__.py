"""What `regcov estimate` does with the numbers that it has read."""
