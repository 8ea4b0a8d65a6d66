"""What every check is built from: its result, and the search for a failing case."""
