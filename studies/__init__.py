"""What a person touches: files, sweeps, reports, the command line, examples and benchmarks."""
