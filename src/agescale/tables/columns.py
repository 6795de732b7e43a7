"""Deciding which column holds what: by the user's keys, by its description, or by order."""

from collections.abc import Callable

from agescale.errors import InputError
from agescale.tables import roles
from agescale.tables.parsing import names, terms
from agescale.tables.parsing.words import has, stem, words
from agescale.tables.table import RawTable

_WHAT = {"value": "values", "top": "top depths", "bottom": "bottom depths", "label": "labels"}
_CHECKED_ROLES = (*names.DEPTHS, "age", "duration", "uncertainty", "accumulation", "thinning")


class Columns:
    """Hands out each column of a table at most once. Columns are numbered from 1.

    `order` lists the roles of a table without a header. The key of a role is `<role>_column`.

    given: the column of each role that a key or the order settles.
    chosen: the column of each role that has been handed out.
    """

    def __init__(self, table: RawTable, order: list[str]) -> None:
        self.table = table
        self.given: dict[str, int] = {}
        for key, column in table.spec:
            if key.endswith("_column") and column is not None:
                self._assign_by_key(key, table.number_of(column, key))
        if not table.header and not self._is_described(order):
            self._assign_by_order(order)
        self.chosen = dict(self.given)
        self.taken = set(self.given.values()) | table.ignored

    def _assign_by_key(self, key: str, number: int) -> None:
        table, role = self.table, key.removesuffix("_column")
        for other, taken in self.given.items():
            if taken == number:
                cause = f"`{other}_column` and `{key}` are both {table.describe(number)}."
                raise table.error(cause, "Correct one of them.")
        self.given[role] = number
        found = names.family(self.quantity_of(number))
        if role in _CHECKED_ROLES and found not in (None, "value", "label", names.family(role)):
            table.warn(f"`{key}` names {table.describe(number)}, which seems to hold no {role}.")

    def assign(self, role: str, number: int) -> None:
        """Settle a role that a known layout gives a column."""
        self.given[role] = self.chosen[role] = number
        self.taken.add(number)

    def _is_described(self, order: list[str]) -> bool:
        """Whether a list of variables shows that a table without a header has another order."""
        depths = [n for n in self.table.numeric if self.quantity_of(n) in names.DEPTHS]
        usual = len(self.table.numeric) == len(order) and depths[:1] == self.table.numeric[:1]
        return bool(depths) and not usual and not self.given

    def _assign_by_order(self, order: list[str]) -> None:
        if "depth" in order and self.given.keys() & {"top", "bottom"}:
            order = [role for role in order if role != "depth"]
        free = [
            n for n in self.table.numeric if n not in {*self.given.values(), *self.table.ignored}
        ]
        wanted = [role for role in order if role not in self.given]
        usual = dict(zip(order, self.table.numeric, strict=False))
        if len(free) == len(wanted):
            self.given |= dict(zip(wanted, free, strict=True))
        elif order[-1] in self.given and all(
            usual.get(role) == number for role, number in self.given.items() if role in order
        ):
            self.given |= usual  # the keys confirm the usual order, and the rest are spare
        elif wanted:
            count = len(self.table.numeric)
            raise self.table.error(
                f"The table has no header and {count} {'column' if count == 1 else 'columns'} of "
                f"numbers, where {', '.join(order)} would make {len(order)}.",
                f"Add a header, or set {' and '.join(f'`{role}_column`' for role in wanted)}.",
            )

    def quantity_of(self, number: int) -> str | None:
        return self.table.description(number).quantity

    def free(self) -> list[int]:
        return [n for n in range(1, len(self.table.columns) + 1) if n not in self.taken]

    def called(self, *quantities: str) -> list[int]:
        """The free columns that hold the first of `quantities` that any holds.

        A name counts before an entry in a list of variables.
        """
        free = self._beside_chosen(self.free())
        for quantity in quantities:
            found = [n for n in free if self.quantity_of(n) == quantity]
            if found:
                return preferred(found, lambda n: bool(names.quantity(self.table.columns[n - 1])))
        return []

    def _part(self, number: int) -> int:
        """Which of the tables that stand side by side, with empty columns between, has a column."""
        header, numeric = self.table.header, self.table.numeric
        return sum(not name and n not in numeric for n, name in enumerate(header[:number], 1))

    def _beside_chosen(self, numbers: list[int]) -> list[int]:
        """Where tables stand side by side, each with its own depths, keep to the one in use."""
        placed = [number for role, number in self.chosen.items() if role != "label"]
        if not placed or "" not in self.table.header:
            return numbers
        depths = [n for n in self.table.numeric if self.quantity_of(n) in names.DEPTHS]
        with_depths = set(map(self._part, depths))
        if self._part(placed[0]) not in with_depths:
            return numbers
        others = with_depths - {self._part(placed[0])}
        return [number for number in numbers if self._part(number) not in others]

    def optional(self, role: str, *alike: str) -> int | None:
        """The column for `role`, from among those that hold `alike` or else the role itself."""
        if role in self.given:
            return self.given[role]
        return self.only(self._central(self.called(*(alike or [role]))), role)

    def required(self, role: str, *alike: str) -> int:
        number = self.optional(role, *alike)
        if number is None:
            raise self.missing(role)
        return number

    def _central(self, found: list[int]) -> list[int]:
        """Among the quantiles of an age scale, the median stands for all; a mean for its limits."""
        medians = [n for n in found if "median" in words(self.table.columns[n - 1])]
        if len(medians) == 1:
            return medians
        return preferred(found, lambda n: not has("min|max", self.table.columns[n - 1]))

    def only(self, found: list[int], role: str) -> int | None:
        """Hand out the one column in `found`, if there is one."""
        found = self._of_chosen_core(found)
        if len(found) > 1:
            ends = " For a top and a bottom, set `top_column` and `bottom_column`." * (
                role == "depth" and len(found) == 2
            )
            raise self.table.error(
                f"More than one column could hold the {_WHAT.get(role, role)}. "
                + self.table.listing(found),
                f"Set `{role}_column` to the name or number of the right one.{ends}",
            )
        if not found:
            return None
        self.taken.add(found[0])
        self.chosen[role] = found[0]
        return found[0]

    def _of_chosen_core(self, found: list[int]) -> list[int]:
        """Of "B31 depth" and "B32 depth", the second goes with a chosen "B32 d18O"."""
        own = {number: names.particulars(self.table.columns[number - 1]) for number in found}
        common = set.intersection(*own.values()) if found else set()
        used = (self.table.columns[n - 1] for n in self.chosen.values() if n not in found)
        named = set().union(*map(names.particulars, used))
        return preferred(found, lambda n: bool(own[n] - common) and own[n] - common <= named)

    def missing(self, role: str) -> InputError:
        return self.table.error(
            f"No column was recognised as the {_WHAT.get(role, role)}. {self.table.listing()}",
            f"Set `{role}_column` to its name or number, or add it if it is not there.",
        )

    def age(self, phase: str = "ice", radiocarbon: bool = False, measured: bool = True) -> int:
        """The column of ages of the "ice" (or sediment) or of the "gas".

        Args:
            radiocarbon: whether uncalibrated radiocarbon ages are wanted, or calendar ages.
            measured: whether they are dates, or an age scale.
        """
        table = self.table
        number = self.given.get("age") or self._find_age(phase, radiocarbon)
        objections = [roles.against_age(table, number, phase, radiocarbon)]
        if not radiocarbon and phase == "ice":
            objections.append(roles.doubt_of_calendar_ages(table, number, measured))
            objections.append(roles.doubt_of_ice_ages(table, number))
            if measured:
                objections.append(roles.against_omitting_radiocarbon(table, number))
            beside_gases = roles.doubt_beside_gases(table, number)
            if beside_gases and measured:  # a date in the ice may well rest on a gas record
                table.warn(beside_gases.cause)
            else:
                objections.append(beside_gases)
        if objection := next(filter(None, objections), None):
            objection.apply(table, "age_column")
        return number

    def _find_age(self, phase: str, radiocarbon: bool) -> int:
        describe = self.table.description
        found = preferred(self.called("age", "date"), lambda n: n in self.table.numeric)
        if not found and roles.is_from_bacon_or_clam(self.table):
            found = [n for n in self.free() if has("median|best", self.table.columns[n - 1])]
        fitting = [n for n in found if not roles.against_age(self.table, n, phase, radiocarbon)]
        if phase == "gas":
            fitting = preferred(fitting, lambda n: describe(n).phase == "gas")
        if radiocarbon:
            fitting = preferred(fitting, lambda n: bool(describe(n).radiocarbon))
            fitting = preferred(fitting, lambda n: bool(terms.radiocarbon(describe(n).name)))
        else:  # U-Th ages are listed before and after the correction for initial thorium
            fitting = preferred(fitting, lambda n: not has("un ?corr(ected)?", describe(n).name))
        in_years_ce = [n for n in fitting if describe(n).datum == "CE"]
        if len(fitting) - len(in_years_ce) == 1:  # "Year (AD)" beside "Age (yr BP)"
            fitting = [n for n in fitting if n not in in_years_ce]
        ends = {describe(n).end: n for n in fitting}
        if len(ends) == len(fitting) > 1:  # the ages of a sample's top, middle and bottom
            depths = [n for n in self.table.numeric if self.quantity_of(n) in names.DEPTHS]
            if "depth" in self.given:
                depths = [self.given["depth"]]
            usable = [describe(n).end for n in depths if describe(n).end in ends]
            fitting = [ends[usable[0]]] if usable else fitting
        number = self.only(self._central(fitting) or found[:1], "age")
        if number is None:
            raise self.missing("age")
        return number

    def uncertainties_of(self, of: int) -> list[int]:
        """The free columns that could give the uncertainty of column `of`."""
        found = [n for n in self.called("uncertainty") if self._may_qualify(n, of)]
        found = preferred(found, lambda n: n in self.table.numeric)  # not "error type"
        if any(self.quantity_of(n) == "age" for n in {*self.free(), *self.chosen.values()} - {of}):
            found = preferred(found, lambda n: self._quantity_before(n) == of)  # each has its own
        return found

    def uncertainty(self, of: int) -> int:
        """The column that gives the uncertainty of the ages or durations in column `of`."""
        table = self.table
        if "uncertainty" in self.given:
            number = self.given["uncertainty"]
            is_odd = self.quantity_of(number) == "other uncertainty" or not self._may_qualify(
                number, of
            )
            if is_odd and getattr(table.spec, "uncertainty_column", None) is not None:
                table.warn(
                    f"`uncertainty_column` names {table.describe(number)}, which seems not to be "
                    f"the uncertainty of {table.describe(of)}."
                )
            return number
        chosen = self.only(self.uncertainties_of(of), "uncertainty")
        if chosen is None:
            remedy = "Set `uncertainty_column` to its name or number"
            if hasattr(table.spec, "constant_uncertainty"):
                remedy += ", or give one for all rows as `constant_uncertainty`"
            cause = f"No column gives the uncertainty of {table.describe(of)}. {table.listing()}"
            raise table.error(cause, remedy + ".")
        return chosen

    def _quantity_before(self, number: int) -> int | None:
        """The nearest column of numbers to the left that is not an uncertainty."""
        left = [n for n in self.table.numeric if n < number]
        left = [n for n in left if names.family(self.quantity_of(n)) != "uncertainty"]
        return max(left, default=None)

    def _may_qualify(self, number: int, of: int) -> bool:
        """Whether an uncertainty may be that of column `of`, by its name or else by its place."""
        describe = self.table.description
        own, age = describe(number), describe(of)
        subject = names.subject(own.name)
        before = self._quantity_before(number)
        if not self.table.header or (before == of and not own.phase and not subject):
            return True
        if own.phase and own.phase != (
            age.phase or own.phase if before == of else age.phase or "ice"
        ):
            return False
        if None not in (own.radiocarbon, age.radiocarbon) and own.radiocarbon != age.radiocarbon:
            return bool(age.flags)
        if subject and not names.says_age(own.name):
            others = [n for n in self.table.numeric if self.quantity_of(n) in (None, "other")]
            about = (set(words(stem(self.table.columns[n - 1]))) for n in others if n != of)
            return not any(name and name <= subject for name in about)
        if before is None or before == of:
            return True
        neighbour = describe(before)
        if names.family(neighbour.quantity) == "age":
            differs = (neighbour.phase or "ice") != (age.phase or "ice")
            differs = differs or bool(neighbour.radiocarbon) != bool(age.radiocarbon)
            return not differs or bool(own.phase) or own.radiocarbon is not None
        in_time = bool(own.claims("time_unit"))
        return bool(subject) or in_time or neighbour.quantity in (*names.DEPTHS, "label")

    def label(self) -> int | None:
        """The column of labels. They change no result, so the likeliest will do."""
        if "label" in self.given:
            return self.given["label"]
        texts = [n for n in self.free() if n not in self.table.numeric]
        named = self.called("label")
        named.sort(key=lambda n: _rank_as_label(self.table.columns[n - 1]))
        for number in [*named, *texts]:
            if any(cell.strip("# ") for cell in self.table.text(number)):
                return number
        return None

    def warn_of_separate_tables(self) -> None:
        """Warn if the user has named columns of two cores that only stand side by side."""
        used = [number for role, number in self.chosen.items() if role != "label"]
        if depth := self.given.get("depth"):
            depths = [n for n in self.table.numeric if self.quantity_of(n) == "depth"]
            if depth in depths and depth not in (fitting := self._of_chosen_core(depths)):
                self.table.warn(
                    f"`depth_column` names {self.table.describe(depth)}, but by its name "
                    f"{self.table.describe(fitting[0])} goes with the other columns in use."
                )
        for number in sorted(set(used) - set(self._beside_chosen(used))):
            self.table.warn(
                f"The rows of {self.table.describe(number)} and {self.table.describe(used[0])} may "
                "not belong together: an empty column parts them, and each side has its own depths."
            )


def _rank_as_label(name: str) -> int:
    return 0 if "label" in words(name) else 1 if names.is_laboratory_code(name) else 2


def preferred(numbers: list[int], is_better: Callable[[int], bool]) -> list[int]:
    """The better columns, or all of them if none is."""
    return [number for number in numbers if is_better(number)] or numbers
