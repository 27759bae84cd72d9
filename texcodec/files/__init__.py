"""Reading and writing pictures, and checking the arrays that callers bring."""
