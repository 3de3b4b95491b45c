"""Step 2: what a cell looks like, how lines split into cells, and which lines are data."""
