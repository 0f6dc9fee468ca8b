import sys

from emca.cli import main

sys.exit(main())
