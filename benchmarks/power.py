"""The power and the error rate of the confirmatory study, by simulation: docs/protocol.md.

python benchmarks/power.py
"""

from emca.study.chapter6.claims import CLAIMS
from emca.study.chapter6.power import SIMULATED, false_verdicts, simulated_verdicts

_STUDIES = 1000


def main() -> None:
    verdicts = simulated_verdicts(lambda _, seen: seen, _STUDIES)
    for claim in SIMULATED:
        shares = verdicts[claim.key].value_counts(normalize=True).items()
        print(CLAIMS.index(claim) + 1, *(f"{verdict} {share:.0%}" for verdict, share in shares))
    for where, share in false_verdicts(_STUDIES).items():
        print(f"studies with a false verdict, with every effect at {where}: {share:.1%}")


if __name__ == "__main__":
    main()
