"""The monitor's SQLite file, and the migrations of its earlier formats."""
