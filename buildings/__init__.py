"""What all packages share: cases, devices, tariffs, data, and the plant's contracts."""
