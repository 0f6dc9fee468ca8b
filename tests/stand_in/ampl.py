"""A program for amplpy to start in place of `ampl -b`. It is not AMPL: it is `emca-ampl`, with the
faults and habits of AMPL's solver drivers, which drivers.py acts out.
"""

import sys
from contextlib import suppress

from drivers import Abandoned, Drivers

from emca.ampl_runner.pipe import Pipe
from emca.ampl_runner.server import Server
from support.inspected_session import InspectedSession


class StandIn(Server):
    def __init__(self):
        pipe = Pipe(hears_ctrl_c=False)
        self.drivers = Drivers(pipe.send)
        self.session = InspectedSession(
            {"solver": "minos"}, print, lambda solve: self.drivers.solve(self.session, solve)
        )
        super().__init__(pipe, self.session)
        self.session.model.on_note = lambda _: None  # AMPL has none of the runner's notes

    def answer(self, text):
        if text == "print _snvars;":
            self.drivers.generate()
        if text == "reset;":
            self.drivers.is_generated = False
        with suppress(Abandoned):
            super().answer(text)


if __name__ == "__main__":
    server = StandIn()
    with server.session:
        sys.exit(server.serve())
