"""`python -m asianlat` is the `asianlat` command."""

from asianlat.cli import main

if __name__ == "__main__":
    main(prog_name="asianlat")
