"""The prompt of `emca script`."""

import io
import os
import subprocess
import sys

from support.processes import posix_only


def test_the_prompt_outlives_mistakes(cli, monkeypatch):
    typed = [
        *(
            "option let_domain_check 1; param a",
            ">= 0; print 1 +;",
            "let a := -1;",
            "data;",
            "param a :=",
            "4;",
            "print a;",
        ),
        *("if a > 5 then print 'big';", "else print 'small';", "read a;", "7", "print a;"),
        *("exit 3;", "print 'late';"),
    ]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(typed)))
    status, said, aside = cli("script")
    assert (status, said) == (3, "4\nsmall\n7\n")
    assert aside.startswith("ampl: ampl? -:2: syntax error")
    assert "-:3: failed check: a = -1 is not >= 0\nampl: ampl data: ampl data? " in aside


def test_the_prompt_reads_a_file_again_after_an_edit(cli, monkeypatch, tmp_path):
    def typed():
        for number in (1, 2):
            (tmp_path / "a.run").write_text(f"print {number};")
            yield "commands a.run;"
        yield "quit;"

    lines = typed()
    monkeypatch.setattr("builtins.input", lambda _: next(lines))
    assert cli("script")[:2] == (0, "1\n2\n")


@posix_only("pseudo-terminals")
def test_the_prompt_recalls_an_earlier_session(tmp_path):
    def converse(keys):
        ours, theirs = os.openpty()
        environment = os.environ | {"XDG_STATE_HOME": str(tmp_path), "TERM": "xterm"}
        command = [sys.executable, "-m", "emca", "script"]
        with subprocess.Popen(command, stdin=theirs, stdout=theirs, env=environment) as process:
            os.close(theirs)
            seen = b""
            try:
                for prompts, line in enumerate([keys, b"quit;\n"], 1):
                    while seen.count(b"ampl: ") < prompts or not seen.endswith(b"ampl: "):
                        seen += os.read(ours, 1000)
                    os.write(ours, line)
                assert process.wait(60) == 0
            finally:
                process.kill()
                os.close(ours)
        return seen

    assert b"42" in converse(b"print 6 * 7;\n")
    assert b"42" in converse(b"\x1b[A\x1b[A\n")  # up, past the quit
