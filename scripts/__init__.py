"""The project's own commands. Tests and benchmarks import some of them."""
