"""What is asked, and what follows from it without any evaluation."""
