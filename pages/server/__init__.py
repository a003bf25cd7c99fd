"""What all visitors share: the computing process, its queue, and the store that keeps each tab's work."""
