"""How many ambulances or unit-hours it takes to meet a contract."""

from typing import TYPE_CHECKING

from jaxloc.outputs.formatting import get_size_words, pluralise
from jaxloc.outputs.sections import mixes
from jaxloc.outputs.sections.contract import describe_out_of_reach, describe_outcome, name_row
from jaxloc.outputs.style import BLUE, INK, VERMILION, make_figure, style_axes
from jaxloc.results.contracts import ContractRow
from jaxloc.results.coverage import Coverage
from jaxloc.results.findings import Findings, Sizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_title(found: Findings, sizing: Sizing, rows: list[ContractRow]) -> str:
    beyond = len(sizing.out_of_reach or [])
    if beyond == len(rows):
        return "The contract is out of reach from these stations"
    what = "the contract"
    if beyond:
        what = "the other row" if len(rows) - beyond == 1 else f"the other {len(rows) - beyond:,}"
    if found.growth != 1:
        what += f", with {found.growth:g} times the calls,"
    if mix := mixes.find_cheapest(sizing):
        text = mixes.describe_answer(found, mix, f"meet {what}")
    elif hours := sizing.smallest_unit_hours:
        text = f"the smallest budget found to meet {what} is {hours:,} unit-hours a day"
    elif not sizing.smallest_fleet:
        text = f"none of the sizes tried meets {what.removesuffix(',')}"
    elif sizing.one_fewer_tried:
        text = (
            f"the smallest fleet found to meet {what} is "
            f"{pluralise(sizing.smallest_fleet, 'ambulance')}"
        )
    else:
        text = (
            f"{pluralise(sizing.smallest_fleet, 'ambulance')} would meet {what.removesuffix(',')}"
        )
    if beyond:
        verb = "is" if beyond == 1 else "are"
        text = f"{beyond:,} of the contract's rows {verb} out of reach, and {text}"
    return text[0].upper() + text[1:]


def build_key_sentence(found: Findings, sizing: Sizing, rows: list[ContractRow]) -> str:
    sentences = []
    if beyond := sizing.out_of_reach or []:
        sentences.append(describe_out_of_reach([(rows[each.row], each.ceiling) for each in beyond]))
    smallest = sizing.smallest
    fewer = [point for point in sizing.curve if point.size < (smallest or 0) and not sizing.mixes]
    if smallest and not sizing.one_fewer_tried:
        sentences.append("One fewer was not tried, and may do.")
    elif fewer and found.growth == 1 and not beyond and (short := fewer[-1].train.contract):
        sentences.append(
            f"On the training calls, the best plan found for {fewer[-1].size:,} misses "
            f"{name_row(rows[short.binding])}."
        )
    tested = found.test.contract if found.test else None
    if tested and found.growth == 1:
        size, verb = smallest or sizing.curve[-1].size, "misses" if tested.rows_missed else "meets"
        text = (
            f"On the test period, the plan for {size:,} {verb} "
            f"{describe_outcome(tested, len(rows))}"
        )
        enough = [point.size for point in sizing.curve if _count_missed(point.test) == 0]
        if tested.rows_missed and enough and not sizing.mixes:
            text += f", and the smallest size tried that meets them all there is {min(enough):,}"
        sentences.append(f"{text}.")
    return " ".join(sentences)


def list_columns(found: Findings, sizing: Sizing) -> dict[str, list]:
    columns = {"Rows missed, train": [_count_missed(point.train) for point in sizing.curve]}
    if found.test:
        columns["Rows missed, test"] = [_count_missed(point.test) for point in sizing.curve]
    return columns


def _count_missed(period: Coverage | None) -> int | None:
    return period.contract.rows_missed if period and period.contract else None


def draw_chart(found: Findings) -> "Figure":
    assert found.sizing
    figure, axes = make_figure(5.3, 3.7)
    lines = (("train", "Training period", "o-", BLUE), ("test", "Test period", "s--", VERMILION))
    for name, label, style, colour in lines:
        periods = {point.size: getattr(point, name) for point in found.sizing.curve}
        margins = {
            size: 100 * (each.contract.margin or 0) for size, each in periods.items() if each
        }
        if margins:
            axes.plot(list(margins), list(margins.values()), style, color=colour, ms=4, label=label)
    axes.axhline(0, color=INK, lw=1, label="The contract")
    unit = get_size_words(found).unit
    style_axes(axes, f"{unit.capitalize()}s", "Margin of the row that binds, points")
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="lower right")
    return figure
