"""One file for each estimator: its public function, and the class that the solvers call."""
