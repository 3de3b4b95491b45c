"""Step 3: every format becomes tables of named columns, which know their lines."""
