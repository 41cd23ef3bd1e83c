"""The tape, and every use of another library's internals."""
