"""`python -m rddsa`."""

from rddsa._cli.main import main

raise SystemExit(main())
