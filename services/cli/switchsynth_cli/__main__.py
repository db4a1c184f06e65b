"""`python -m switchsynth_cli`."""

from switchsynth_cli.main import main

if __name__ == "__main__":
    main()
