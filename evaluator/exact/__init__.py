"""The full Markov chain of a synchronous or exponential line."""
