"""Step 4: columns become numbers, times, labels and grids."""
