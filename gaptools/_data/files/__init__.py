"""Reading a user's file: bytes to cells, cells to a table, and text to numbers and dates."""
