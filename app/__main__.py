"""`python -m app` is the `meshloom` command."""

from app.start import main

raise SystemExit(main())
