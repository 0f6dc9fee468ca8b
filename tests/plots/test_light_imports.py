import subprocess
import sys

from emca.formats.resources import DATA


def test_a_picture_needs_no_plotly(tmp_path):
    program = (
        "import sys; from emca.cli import main; main(sys.argv[1:]); print('plotly' in sys.modules)"
    )
    arguments = ["plot", DATA / "instances" / "teaching.dat", "-o", tmp_path / "map.png"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert done.stdout.split()[-1] == "False"
    assert (tmp_path / "map.png").stat().st_size
