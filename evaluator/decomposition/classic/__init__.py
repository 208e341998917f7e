"""The papers' own methods, for comparison: Dallery, David & Xie's decomposition, and aggregation."""
