"""What markets and their traders share: messages, clearing and valuations."""
