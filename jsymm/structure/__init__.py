"""From files and `ase.Atoms` to a `Structure`."""
