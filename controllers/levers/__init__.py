"""Control of the levers: their excitation, the `reset` baseline, and their block of a plan."""
