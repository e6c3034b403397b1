"""What the air does to light: gas absorption, Rayleigh scattering, and water vapour read back from them."""
