"""What was measured: runs, rotations, state spaces and response models. Arrays only."""
