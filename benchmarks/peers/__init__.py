"""What the overlay is compared with."""
