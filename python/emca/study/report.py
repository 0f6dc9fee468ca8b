"""A study's output: tables as Markdown and LaTeX, figures as PNG and PDF, and one HTML page."""

import base64
import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from emca.errors import InputError
from emca.formats.csv_text import csv_text
from emca.plots.figures import rendered
from emca.saving import PathLike, holds, make_folder, write_together
from emca.saving.kinds import FileKind
from emca.study.runner import Results
from emca.study.store import require_fit_for_study

log = logging.getLogger("emca")
_LATEX = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    **{"Ω": r"$\Omega$", "×": r"$\times$", "±": r"$\pm$", "\n": " "},
    **{"†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\S$", "“": "``", "”": "''"},
}
_LONGEST_UNBROKEN_CELL = 40
_LONGEST_CAPTION = 1500  # LaTeX first sets it on one line, which has a greatest width
_FIT_WIDTH = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
# The rest of the page is for the note and the caption.
_FIT_HEIGHT = r"\resizebox*{!}{\ifdim\totalheight>.7\textheight.7\textheight\else\totalheight\fi}"


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    is_for_paper: bool = False  # it is set with booktabs
    ends_with_mean: bool = False
    bold: Collection[tuple[int, int]] = ()  # (row, column)
    values: pd.DataFrame | None = None  # unrounded, for a CSV file
    caption: str = ""  # what it needs when it is lifted out of the report
    is_folded: bool = False  # the page shows its title, and opens it on a click
    evidence: Sequence[str] = ()  # for each row, the text that the page sets under it

    @property
    def alignment(self) -> list[str]:
        """The side of each column: l for words, and r for figures."""
        columns = zip(self.header, *self.rows, strict=True)
        return ["r" if all(map(_is_figure, cells)) else "l" for _, *cells in columns]

    def _lines(self, text: Callable[[str], str], bold: str) -> list[list[str]]:
        """Return the header and the rows, escaped, with `bold` as the pattern of a bold cell."""
        return [
            [(bold if (r, c) in self.bold else "%s") % text(cell) for c, cell in enumerate(row)]
            for r, row in enumerate((self.header, *self.rows), -1)
        ]

    def markdown(self) -> str:
        header, *rows = (
            f"| {' | '.join(line)} |\n" for line in self._lines(_markdown_text, "**%s**")
        )
        rule = "".join("|--:" if side == "r" else "|:--" for side in self.alignment)
        table = f"{header}{rule}|\n{''.join(rows)}"
        note = _markdown_text(f"{self.caption} {self.note}")
        return f"### {_markdown_text(self.title)}\n\n{table}\n{note}".strip() + "\n"

    def latex(self) -> str:
        cells = self._lines(_latex_text, r"\textbf{%s}")
        header, *rows = (f"{' & '.join(line)} \\\\\n" for line in cells)
        names = ("toprule", "midrule", "bottomrule") if self.is_for_paper else ("hline",) * 3
        top, middle, bottom = (f"\\{name}\n" for name in names)
        if self.ends_with_mean:
            rows.insert(-1, middle)
        columns = "".join(
            "p{16em}" if max(map(len, column)) > _LONGEST_UNBROKEN_CELL else side
            for side, *column in zip(self.alignment, self.header, *self.rows, strict=True)
        )
        tabular = (
            f"\\begin{{tabular}}{{{columns}}}\n{top}{header}{middle}"
            f"{''.join(rows)}{bottom}\\end{{tabular}}"
        )
        packages = "booktabs,graphicx" if self.is_for_paper else "graphicx"
        caption = f"{self.title}. {self.caption}" if self.caption else self.title
        note = self.note
        if len(caption) > _LONGEST_CAPTION:
            note = f"{self.caption} {note}"
            caption = self.title
        note = f"\n\\smallskip{{\\footnotesize {_latex_text(note)}\\par}}\n" if note else ""
        return (
            f"% Needs \\usepackage{{{packages}}}\n\\begin{{table}}\n\\centering\n"
            f"{_FIT_HEIGHT}{{%\n{_FIT_WIDTH}{{%\n{tabular}}}}}\n{note}"
            f"\\caption{{{_latex_text(caption)}}}\n\\end{{table}}\n"
        )


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    figure: Figure
    note: str = ""
    is_folded: bool = False


@dataclass(frozen=True)
class Heading:
    """The start of a part of the page."""

    name: str
    title: str
    text: str


Item = Table | Picture | Heading


def shown(number: float | None, digits: int = 1) -> str:
    if number is None or not math.isfinite(number):
        return "—"
    return f"{round(number, digits) + 0.0:.{digits}f}"


def describe_machines(results: Results) -> str:
    machines = {
        "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**record.machine._asdict())
        for record in results.values()
        if record.machine
    }
    text = f"Run on: {'; '.join(sorted(machines))}." if machines else ""
    sources = Counter(record.source_hash for record in results.values() if record.machine)
    if len(sources) > 1:
        each = ", ".join(
            f"{count} by {name or 'one not recorded'}" for name, count in sources.items()
        )
        text += f" The runs mix {len(sources)} versions of emca's source: {each}."
    return text + _warning_of_load(results)


def _warning_of_load(results: Results) -> str:
    """Return a warning if runs had much less than a core, and so were kept waiting."""
    starved = (record for record in results.values() if record.was_starved)
    if not (short := [(record.cpu_seconds or 0) / record.seconds for record in starved]):
        return ""
    text = (
        f"{len(short)} of {len(results)} runs had as little as {min(short):.0%} of a core: the "
        "machine was busy, or they waited for something. Their times are too long, and under a "
        "time limit their costs may be too high."
    )
    log.warning(text)
    return f" Warning: {text}"


def write_report(
    folder: PathLike,
    title: str,
    paragraphs: Sequence[str],
    frame: pd.DataFrame,
    items: Iterable[Item],
    findings: pd.DataFrame | None = None,
) -> None:
    """The report takes the place of the last one as a whole, or not at all."""
    root = Path(folder)
    require_fit_for_study(root)
    for name in ("tables", "figures"):
        make_folder(root / name)
    files: dict[Path, str | bytes] = {}
    frames = {root / "results.csv": frame, root / "findings.csv": findings}
    sections: list[tuple[Item, str | None]] = []
    for item in items:
        if isinstance(item, Heading):
            sections.append((item, None))
        elif isinstance(item, Table):
            files[root / "tables" / f"{item.name}.md"] = item.markdown()
            files[root / "tables" / f"{item.name}.tex"] = item.latex()
            frames[root / "tables" / f"{item.name}.csv"] = item.values
            sections.append((item, None))
        else:
            png = rendered(item.figure, "png")
            files[root / "figures" / f"{item.name}.png"] = png
            files[root / "figures" / f"{item.name}.pdf"] = rendered(item.figure, "pdf")
            sections.append((item, base64.b64encode(png).decode()))
    stale = _files_of_last_report(root)
    for path, values in frames.items():
        if values is not None:
            stale.discard(path)
            rows = values.itertuples(index=False, name=None)
            files[path] = csv_text(list(values), rows)
    template = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True).from_string(template)
    files[root / "report.html"] = page.render(title=title, paragraphs=paragraphs, sections=sections)
    _write_beside_open_tables(files, stale)


def _files_of_last_report(root: Path) -> set[Path]:
    """Return the files that its page names, so that what the user has put beside them stays."""
    if not holds(root / "report.html", FileKind.REPORT):
        return set()
    page = (root / "report.html").read_text(encoding="utf-8", errors="replace")
    findings = "findings.csv", "findings.new.csv"
    names = {
        "results.new.csv",
        *(name for name in findings if holds(root / name, FileKind.FINDINGS)),
    }
    for name, is_picture in re.findall(r'<h2 id="([\w.-]+)">.*\n(<img)?', page):
        if is_picture:
            names |= {f"figures/{name}.{ending}" for ending in ("png", "pdf")}
        else:
            names |= {f"tables/{name}.{ending}" for ending in ("md", "tex", "csv", "new.csv")}
    return {root / name for name in names}


def _write_beside_open_tables(files: dict[Path, str | bytes], stale: set[Path]) -> None:
    """Write the files. A CSV file that a spreadsheet holds open gets another name."""
    while True:
        try:
            return write_together(files, stale)
        except InputError as error:
            path = Path(error.source or "")
            is_table = path in files and path.suffix == ".csv" and ".new." not in path.name
            if not is_table or not error.cause.startswith("cannot write it"):
                raise
            files[spare := path.with_suffix(".new.csv")] = files.pop(path)
            log.warning("%s; the new one is %s", error, spare)


def _is_figure(cell: str) -> bool:
    plain = re.sub(r"^[a-z]+§|[§†‡]| to", "", cell)
    return bool(re.fullmatch(r"[-\d.,/%*± ]*(\((\d+ of|on) \d+\))?|—|TL|\d+ of \d+", plain))


def _markdown_text(text: str) -> str:
    # An underscore inside a word, as in 40_30_400, is plain already.
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
