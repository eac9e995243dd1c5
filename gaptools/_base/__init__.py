"""What every layer shares: errors, the comparison of times, and counting."""
