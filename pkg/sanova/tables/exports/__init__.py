"""What is peculiar to the exports of each agency: one file for each."""
