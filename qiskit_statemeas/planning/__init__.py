"""What an experiment will tell, before any shots are taken."""
