"""What each action of `agescale proxy` does."""

import argparse
import csv
import io
import sys
import warnings
from contextlib import ExitStack
from math import isnan
from pathlib import Path

import pandas as pd

from agescale.chronology import Chronology
from agescale.cli.common import require_free, warn
from agescale.cli.date import require_table_output, table_with_density, write_dated
from agescale.cli.proxy_options import as_flags, copied, errors_as_flags
from agescale.cli.read import KEYS, table_from
from agescale.config.proxies import ProxyTable, PublishedTable
from agescale.config.tables import ComparisonTable
from agescale.errors import ChronologyWarning, InputError
from agescale.proxies.dated import DatedRecord
from agescale.proxies.old_scales import read_old_scale
from agescale.proxies.reading import read_proxy
from agescale.proxy_interface import Feature, Proxy, lead_lag
from agescale.results.chronology_csv import alarms
from agescale.samples import samples_on_old_scale
from agescale.system.files import atomic, write_text
from agescale.tables.spreadsheet import write_workbook

_PICTURES = (".png", ".pdf", ".svg")


def run(arguments: argparse.Namespace) -> None:
    if arguments.action == "rescale":
        _rescale(arguments)
        return
    inputs = [v for key, v in vars(arguments).items() if isinstance(v, Path) and key != "output"]
    if arguments.action == "plot":
        arguments.output = arguments.output or Path(f"{arguments.record.stem}-by-age.png")
        require_free(arguments.output, arguments.force, *inputs)
        if arguments.output.suffix.lower() not in _PICTURES:
            remedy = f"End the name in {', '.join(_PICTURES)}."
            raise InputError("This format is not written.", remedy, arguments.output)
    else:
        require_table_output(arguments, *inputs)
    with ExitStack() as stack, warnings.catch_warnings(record=True) as caught, errors_as_flags():
        warnings.simplefilter("always", ChronologyWarning)
        paths = [arguments.chronology, getattr(arguments, "second_chronology", None)]
        cores = [stack.enter_context(Chronology(path)) for path in paths if path]
        for core in cores:
            for caution in core.cautions:
                warn(f"{core.site}: {caution}" if cores[1:] else caution)
        table = _answer(arguments, cores[0], cores[-1])
    for each in caught:
        if each.category is ChronologyWarning:
            warn(as_flags(str(each.message)))
    if table is not None:
        flags = (flag for core in cores for flag in alarms(core._provenance))
        _write(table.assign(note=". ".join(dict.fromkeys(flags))), arguments.output)


def _answer(
    arguments: argparse.Namespace, core: Chronology, second_core: Chronology
) -> pd.DataFrame | None:
    action, datum = arguments.action, arguments.datum
    subject = _subject(core, arguments)
    if action == "lead":
        with errors_as_flags("second"):
            second = _subject(second_core, copied(arguments, "second"), "second")
        if type(subject) is not type(second):
            cause = "A lead is between two features, or between two whole records."
            raise InputError(cause, "Give each a depth or --find (--second-find), or neither.")
        keys = {name: getattr(arguments, name) for name in ("between", "max_lead", "independent")}
        return lead_lag(subject, second, age_datum=datum, **keys)
    if isinstance(subject, Feature):
        return subject.age(age_datum=datum)
    if action == "feature":
        raise InputError("Nothing says what to find.", "Add --find and --within, or give a depth.")
    if action == "plot":
        _plot(subject, arguments)
        return None
    if arguments.edges and len(arguments.edges) < 2:
        raise InputError("One edge makes no bin.", "Give --edges two or more ages.")
    in_bins = subject.means if action == "means" else subject.fluxes
    table = in_bins(arguments.edges or arguments.width, age_datum=datum)
    print(f"The {action} are of {table.attrs['unit']}.", file=sys.stderr)
    return table


def _subject(core: Chronology, options: argparse.Namespace, prefix: str = "") -> Feature | Proxy:
    """The feature or the record that `options` describe. Their flags begin with `prefix`."""
    find, within, sigma = (getattr(options, n, None) for n in ("find", "within", "depth_sigma"))
    flag = f"--{prefix}-" if prefix else "--"
    if not isinstance(options.record, Path):
        if find or within or any(getattr(options, key, None) for key in KEYS):
            cause = f"{options.record:g} is a depth in metres, but there are options for a table."
            raise InputError(cause, "Leave them out, or name a record.")
        return core.feature(options.record, sigma or 0.0, gas=options.gas)
    if bool(find) != bool(within):
        raise InputError(f"{flag}find and {flag}within go together.", "Give both, or neither.")
    if sigma is not None:
        raise InputError(f"{flag}depth-sigma is for a depth, not a record.", "Leave it out.")
    names = ("max_gap", "bulk_density", "bulk_density_column")
    keys = {name: getattr(options, name, None) for name in names}
    spec = table_with_density(options, ProxyTable, options.record)
    record = read_proxy(spec.model_copy(update=keys | {"phase": "gas" if options.gas else "ice"}))
    for sentence in record.source.understood if record.source else ():
        print(f"{options.record}: {as_flags(sentence, prefix)}", file=sys.stderr)
    if options.outside == "error" and len(beyond := record.depth[~core.covers(record.depth)]):
        cause = f"{len(beyond):,} samples, the first at {beyond[0]:.10g} m, lie outside the "
        cause += f"chronology, {core._ensemble.extent()}."
        remedy = f"Check `depth_unit`, or leave them out with {flag}outside skip."
        raise InputError(cause, remedy, options.record)
    proxy = Proxy(DatedRecord(core._ensemble, record, "nan", f"{flag}gas"), core.cautions)
    return proxy.feature(find, *within) if find and within else proxy


def _plot(proxy: Proxy, arguments: argparse.Namespace) -> None:
    from agescale.report.figures.elements import legend
    from agescale.report.style import new_figure

    figure, axes = new_figure()
    proxy.plot(axes, between=arguments.between, age_datum=arguments.datum)
    legend(figure)
    with atomic(arguments.output) as partial:
        figure.savefig(partial, format=arguments.output.suffix[1:].lower(), dpi=200)
    print(f"Wrote {arguments.output}")


def _write(table: pd.DataFrame, out: Path | None) -> None:
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else "" if isnan(value) else f"{value + 0.0:.8g}"

    rows = [list(table.columns), *(list(map(cell, row)) for row in table.itertuples(index=False))]
    if out is not None and out.suffix.lower() == ".xlsx":
        write_workbook(out, rows, len(rows), ".")
        return
    text = io.StringIO()
    csv.writer(sys.stdout if out is None else text, lineterminator="\n").writerows(rows)
    if out is not None:
        write_text(out, text.getvalue())


def _rescale(arguments: argparse.Namespace) -> None:
    require_table_output(arguments, arguments.record, arguments.scale)
    with errors_as_flags("old"):
        spec = table_from(copied(arguments, "old"), ComparisonTable, arguments.scale)
        scale = read_old_scale(spec, arguments.gas)
    published = table_from(arguments, PublishedTable, arguments.record)
    published = published.model_copy(update={"age_datum": arguments.record_datum})

    def own_datum(text: str) -> str:
        return text.replace("`age_datum`", "--record-datum")  # --age-datum is that of the output

    with errors_as_flags():
        try:
            blank = arguments.outside == "blank"
            samples = samples_on_old_scale(published, scale, arguments.gas, blank)
        except InputError as error:
            cause, remedy = own_datum(error.cause), own_datum(error.remedy)
            raise InputError(cause, remedy, error.file, error.row) from None
    for sentences in (samples.table.understood, samples.table.warnings):
        sentences[:] = map(own_datum, sentences)
    for sentence in scale.source.understood:
        print(f"{arguments.scale}: {as_flags(sentence, 'old')}", file=sys.stderr)
    for sentence in scale.source.warnings:
        warn(f"{arguments.scale}: {as_flags(sentence, 'old')}")
    write_dated(arguments, samples)
