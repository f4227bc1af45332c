"""Read models in scalar GAMS."""
