"""The named actuators and sensors of a user's model."""
