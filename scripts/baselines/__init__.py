"""Other methods that statix is compared with: SDA, SDType, Leiden and sheXer."""
