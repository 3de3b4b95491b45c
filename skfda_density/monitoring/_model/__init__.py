"""Expected curves, the statistics of their residuals, lasting changes and calibration."""
