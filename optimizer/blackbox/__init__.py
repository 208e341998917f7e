"""The one door between the searches and whatever evaluates a design."""
