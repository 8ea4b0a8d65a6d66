"""One file for each estimator: its public function, and its `Equation`."""
