"""Stock Synthesis's files."""
