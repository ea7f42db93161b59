"""What all plants are made of, whichever engine simulates them."""
