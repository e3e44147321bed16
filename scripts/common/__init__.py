"""What the scripts share: running and measuring statix, preparing dumps, and drawing plots."""
