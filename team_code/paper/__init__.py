"""ECGs on paper: drawing them, digitising them, and simulating pages for the digitiser to learn from."""
