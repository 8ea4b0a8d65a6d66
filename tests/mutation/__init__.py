"""The candidates of tests/benchmarks/mutation.py, which owe nothing to the audit."""
