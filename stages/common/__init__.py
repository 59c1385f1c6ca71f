"""What the families of stages share."""
