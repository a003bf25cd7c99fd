"""What all visitors share: the computing process and its queue, and the memory that keeps their work."""
