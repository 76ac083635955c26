"""mechrel measured beside its peers. `python -m benchmarks [NAME ...]` prints the tables of docs/benchmarks.md."""
