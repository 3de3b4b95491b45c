"""Step 3: columns become numbers, times, labels and grids."""
