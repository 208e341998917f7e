"""Lines with splits, merges, scrap and rework: their flows and deadlocks, and the synchronous decomposition."""
