"""The searches. Each evaluates designs through the black box, which keeps the best, and says if it proved that one."""
