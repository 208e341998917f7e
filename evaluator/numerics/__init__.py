"""General numerical tools, which know nothing of production lines."""
