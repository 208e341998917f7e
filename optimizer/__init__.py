"""Line and problem -> design. Sees the evaluator only as a black box."""
