"""What a user's model uses and produces: its meters, and its own generators and storage."""
