"""``python -m gpmlmpc_lite`` is the ``gpmlmpc`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
