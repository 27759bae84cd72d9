"""Rate-quality sweeps and their reports, made through the public API."""
