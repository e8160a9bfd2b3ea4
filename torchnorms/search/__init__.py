"""Evolution strategies, by ask and tell. No I/O."""
