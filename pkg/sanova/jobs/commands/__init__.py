"""The commands. Each one's signature declares its options: its flags, and the keys of its job file."""
