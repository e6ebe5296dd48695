"""Cases, the simulated loop, metrics, studies and benchmarks."""
