"""The blocks of the thermal zones and of the equipment that heats and cools them."""
