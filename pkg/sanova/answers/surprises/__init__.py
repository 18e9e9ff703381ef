"""Where the counts depart from what the rest of the table predicts."""
