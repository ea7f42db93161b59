"""What the levers do: terminals, air handlers and water plant, learnt from logged signals."""
