"""``python -m crithab``, for machines where the ``crithab`` command is not on the path."""

from crithab.cli import app

if __name__ == "__main__":
    app(prog_name="crithab")
