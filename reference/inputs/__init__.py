"""Arguments, checked and read as the exact numbers that they are."""
