"""Question types, the label model, which items to ask about, and agreement. It does no I/O."""
