"""The models of counts: rates by age, and relative risks."""
