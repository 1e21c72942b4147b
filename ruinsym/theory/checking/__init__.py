"""Results put back into the equations that define them. Nothing here knows how a result was derived."""
