"""The detectors of outliers and of changes among densities in time."""
