"""The searches. Each evaluates designs through a cache, which keeps the best, and says whether it proved that one."""
