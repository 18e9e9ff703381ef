"""What can be estimated from a table of counts. Each measure is one file."""
