"""The devices that a case can hold."""
