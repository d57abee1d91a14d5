"""A leaderboard's ranking, for the terminal and as CSV."""

import math

from team_code.reports.scores import figure
from team_code.reports.tables import as_csv, as_text
from team_code.scoring.bootstrap import Estimate
from team_code.workflows.report import Board


def verdict(gap: Estimate) -> str:
    if math.isnan(gap.low):
        return "not tested"
    return "more than noise" if gap.excludes_zero else "within noise"


def span(estimate: Estimate, form: str = ".3f") -> str:
    if math.isnan(estimate.low):
        return "no interval"
    return f"{figure(estimate.low, form)} to {figure(estimate.high, form)}"


def leads(board: Board) -> list[Estimate | None]:
    """Each entry's lead over the one below it."""
    pairs = zip(board.standings, board.standings[1:], strict=False)
    return [*(ahead.lead_over(behind) for ahead, behind in pairs), None]


def ranking_text(board: Board) -> str:
    headline, *others = board.metrics
    titles = [board.metrics[metric].removesuffix("-measure") for metric in others]
    rows = [["#", "Entry", board.metrics[headline], "95% interval", "Lead over the next", *titles]]
    for standing, lead in zip(board.standings, leads(board), strict=True):
        main = standing.estimates[headline]
        rows.append(
            [
                *(str(board.rank_of(standing)), standing.name, figure(main.value), span(main)),
                f"{figure(lead.value)}, {verdict(lead)}" if lead else "",
                *(figure(standing.estimates[metric].value) for metric in others),
            ]
        )
    return as_text(rows, text_columns=2)


def ranking_csv(board: Board) -> str:
    """Each metric and the lead over the next entry, with 95% intervals; empty where undefined."""
    names = [name + end for name in [*board.metrics, "lead"] for end in ("", "_low", "_high")]
    rows = [["rank", "entry", *names, "lead_is_more_than_noise"]]
    for standing, lead in zip(board.standings, leads(board), strict=True):
        cells = [cell for metric in board.metrics for cell in _cells(standing.estimates[metric])]
        cells += [*_cells(lead), str(lead.excludes_zero).lower()] if lead else [""] * 4
        rows.append([str(board.rank_of(standing)), standing.name, *cells])
    return as_csv(rows)


def _cells(estimate: Estimate) -> list[str]:
    return [figure(value, ".6f", undefined="") for value in (estimate.value, estimate.low, estimate.high)]
