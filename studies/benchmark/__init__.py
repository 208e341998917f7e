"""Every measured figure of the documentation, reproduced by `python -m studies.benchmark`."""
