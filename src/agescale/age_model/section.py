"""A site's part of the report, and its table of residuals."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from agescale.age_model.diagnostics import Diagnostics, Residual
from agescale.age_model.tuning.summary import match_tables
from agescale.age_model.verdict import describe_members
from agescale.report.labels import count
from agescale.report.section import Section, TextTable, write_section
from agescale.system.files import atomic
from agescale.tables.observations import KINDS

AGREEMENT = 0.95  # the share of depths at which the members must agree with the Gaussian
_MAX_ROWS = 30
_DOUBTFUL = 0.2  # the outlier probability from which a row is listed


def write_site_section(found: Diagnostics, chronology: Path, out: Path) -> None:
    verdict, good = _verdict(found)
    tables = [_agreements(found), _fit(found), _links(found), _outliers(found), _inversions(found)]
    if found.tuning:
        tables[:0] = found.tuning.tables()
    tables[:0] = match_tables(found.matches)
    paragraphs = [_fit_paragraph(found, out.parent.name)]
    if found.cost is not None:
        paragraphs += [_cost_paragraph(found), _members_paragraph(found)]
    section = Section(
        "Fit, outliers and members",
        verdict,
        good,
        paragraphs,
        [table for table in tables if table.rows],
    )
    write_section(out, section, based_on=[chronology])


def _verdict(found: Diagnostics) -> tuple[str, bool | None]:
    """Approximate members are already a warning of the run, so they do not fail the section too."""
    text = describe_members(found)
    if found.agreements:
        share = min(each.share for each in found.agreements)
        text += f" The optimum ± σ describes them at {np.floor(100 * share):.0f}% of the depths."
        if share < AGREEMENT:
            return f"{text} Elsewhere, quote the members' median and band.", None
    return text, True if found.weighted else None


def _fit_paragraph(found: Diagnostics, folder: str) -> str:
    company = f" for {', '.join(found.group)} together" if len(found.group) > 1 else ""
    outliers = count(len(found.outliers), "outlier") if found.outliers else "no outlier"
    rule = f"a row that the optimum misses by more than {found.outlier_level:g}σ"
    if any(each.outlier_probability is not None for each in found.residuals):
        rule += " or, with robust errors, one that is more likely wrong than right"
    text = (
        f"The fit{company} has {found.unknowns:,} unknowns and "
        f"{count(found.observations, 'observation')}."
    )
    if not found.residuals:
        return text
    besides = "Apart from tuned records, this" if found.tuning else "This"
    return (
        f"{text} {besides} site has {outliers} among {count(len(found.residuals), 'observation')}, "
        f"which {folder}/residuals.csv lists. An outlier is {rule}."
    )


def _cost_paragraph(found: Diagnostics) -> str:
    return (
        "The cost, half the sum of the squared residuals and corrections in units of their σ, fell "
        f"from {found.background_cost:,.1f} to {found.cost:,.1f} in "
        f"{count(found.iterations or 0, 'iteration')}; about {found.observations / 2:,.1f} is "
        f"expected if every σ is right. One more would move no age by over {found.last_step:.2g}σ."
    )


def _members_paragraph(found: Diagnostics) -> str:
    sampling, weights, gaussian = found.sampling, found.member_weights, found.gaussian_weights
    sentences = [
        "Each proposal for a member is a draw from the prior, adjusted until it meets the "
        f"observations within their errors. {sampling.proposals:,} were made."
    ]
    if found.dropped_draws:
        sentences.append(f"{found.dropped_draws:,} could not be adjusted and were dropped.")
    if weights.count:
        sentences.append(
            f"By their importance weights, {weights.count:,} proposals are worth "
            f"{weights.effective:,.1f} draws from the posterior."
        )
    if gaussian.count:
        sentences.append(
            f"{gaussian.count:,} plain draws from the Gaussian at the optimum would be worth "
            f"{gaussian.effective:,.1f}."
        )
    if sampling.true_errors:
        sentences.append("Sequential Monte Carlo then moved them to the posterior.")
    if sampling.distinct < sampling.members:
        sentences.append(f"{sampling.distinct:,} of the {sampling.members:,} are distinct.")
    return " ".join(sentences)


def _agreements(found: Diagnostics) -> TextTable:
    rows = [
        [
            each.quantity.replace("_", " ").capitalize(),
            f"{each.share:.1%}",
            f"{each.largest_shift:+.2f}",
            f"{each.least_spread:.2f} to {each.greatest_spread:.2f}",
            ", ".join(dict.fromkeys([f"{a:.5g}–{b:.5g}" for a, b in each.stretches[:6]]))
            + (" and more" if len(each.stretches) > 6 else ""),
        ]
        for each in found.agreements
    ]
    header = ["", "Depths that agree", "Largest shift (σ)", "Spread (σ)", "Disagreement at (m)"]
    return TextTable("The members against the Gaussian approximation.", header, rows)


def _fit(found: Diagnostics) -> TextTable:
    tables = defaultdict(list)
    for each in found.residuals:
        tables[each.kind.replace("_", " "), each.file].append(each.z)
    rows = [
        [
            kind,
            file,
            str(len(z)),
            f"{np.sqrt(np.mean(np.square(z))):.2f}",
            f"{max(z, key=abs):+.1f}",
        ]
        for (kind, file), z in tables.items()
    ]
    header = ["Kind", "File", "Rows", "Root mean square", "Largest"]
    return TextTable("Observed minus optimum, in σ of the observation.", header, rows)


def _links(found: Diagnostics) -> TextTable:
    tables = defaultdict(list)
    for each in found.residuals:
        if each.kind == "links" and each.leave_out_z is not None:
            tables[each.file].append(each.leave_out_z)
    rows = [
        [
            file,
            str(len(z)),
            f"{np.mean(np.abs(z) < ndtri(0.9)):.0%}",
            f"{np.sqrt(np.mean(np.square(z))):.2f}",
            f"{max(z, key=abs):+.1f}",
        ]
        for file, z in tables.items()
    ]
    header = ["File", "Links", "80% coverage", "Root mean square of z", "Largest z"]
    return TextTable("Each link left out in turn, and predicted from all other data.", header, rows)


def _outliers(found: Diagnostics) -> TextTable:
    """Rows with robust errors are listed from a probability of `_DOUBTFUL`."""
    doubtful = [e for e in found.residuals if _DOUBTFUL <= (e.outlier_probability or 0) <= 0.5]
    listed = [*found.outliers, *sorted(doubtful, key=lambda each: -abs(each.z))]
    robust = any(each.outlier_probability is not None for each in listed)
    rows = []
    for each in listed[:_MAX_ROWS]:
        unit = KINDS[each.kind].unit if each.kind in KINDS else ""
        miss = f"{float(f'{each.observed - each.modelled:.4g}'):+,.10g} {unit}"
        rows.append([each.file, str(each.row), each.label, each.place, miss, f"{each.z:+.1f}"])
        if robust:
            probability = each.outlier_probability
            rows[-1].append("" if probability is None else f"{probability:.2f}")
    header = ["File", "Row", "Label", "Place", "Observed − optimum", "In σ"]
    if robust:
        header.append("Outlier probability")
    what = "Outliers and doubtful rows" if doubtful else "Outliers"
    return TextTable(f"{what}, the worst first{_cut(len(listed))}.", header, rows)


def _inversions(found: Diagnostics) -> TextTable:
    largest = sorted(found.inversions, key=lambda each: -each.years)[:_MAX_ROWS]
    rows = [[f"{e.top:.6g}", f"{e.bottom:.6g}", f"{e.years:,.1f}"] for e in largest]
    caption = f"Gas-age inversions in the optimum, the largest first{_cut(len(found.inversions))}."
    return TextTable(caption, ["Top (m)", "Bottom (m)", "Younger by (yr)"], rows)


def _cut(rows: int) -> str:
    return f" ({_MAX_ROWS} of {rows})" if rows > _MAX_ROWS else ""


def write_residuals(path: Path, residuals: list[Residual], simulated: bool) -> None:
    header = "kind,file,row,label,site1,depth1,site2,depth2,observed,sigma,optimum,z"
    robust = any(each.outlier_probability is not None for each in residuals)
    if robust:
        header += ",outlier_probability"
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        if simulated:
            file.write("# SIMULATED DATA\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split(","))
        for each in residuals:
            places = [cell for place in [*each.depths, ("", "")][:2] for cell in place]
            numbers = (each.observed, each.sigma, each.modelled, each.z)
            cells = [each.kind, each.file, each.row, each.label, *places]
            row = [*map(_inert, cells), *(f"{number:.10g}" for number in numbers)]
            if robust:
                probability = each.outlier_probability
                row.append("" if probability is None else f"{probability:.4g}")
            writer.writerow(row)


def _inert(cell: object) -> object:
    """`cell` in a form that a spreadsheet will not run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
