"""Time and memory, measured for book/reference/performance.md. Run with `make bench`."""
