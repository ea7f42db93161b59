"""The loop that steps a plant and a controller together, and the record that it keeps."""
