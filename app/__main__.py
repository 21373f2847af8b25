"""`python -m app` is the `meshloom` command."""

from app.cli import main

raise SystemExit(main())
