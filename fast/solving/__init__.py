"""Newton's method and the trimming path, for any estimator."""
