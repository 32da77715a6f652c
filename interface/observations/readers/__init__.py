"""Opens each kind of observation file as a table."""
