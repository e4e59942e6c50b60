"""When the source has the speeds measured that nobody has declared."""

import math

from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.schemes.window import Window
from arcnc_net.protocol.session.trials import Goodput
from arcnc_net.protocol.session.view import View

FIRST_SURVEY, SURVEY_PERIOD = 0.8, 5.0  # seconds after the first epoch's start, and at least between two
SURVEY_CEILING = 6.0  # times the stream's rate, which is all that one link can be asked to carry
SURVEY_PATIENCE = 15.0  # seconds, for the slowest node's findings
FILLER_SHARE = 0.03  # of the data, for periodic surveys of uplinks, where filler takes the data's place
MOST_FAILURES = 6  # trials. Each doubles the pause before the next


def is_held_back(window: Window, now: float) -> bool:
    """By a link. No other plan would help a slow input or a slow host."""
    return _is_limited(window, now) and 2 * window.carried >= window.pace.capacity


def _is_limited(window: Window, now: float) -> bool:
    return window.full_time >= now - SURVEY_PERIOD and window.pace.capacity < math.inf and window.carried > 0


def pause_after(failures: int) -> float:
    return SURVEY_PERIOD * 2.0 ** min(failures, MOST_FAILURES)


class Surveys:
    def __init__(self) -> None:
        self.number = 0  # of the latest
        self._latest = self._deadline = -math.inf

    def is_due(self, view: View, intake: Intake, goodput: Goodput, failures: int, now: float) -> bool:
        """Soon after a change, and otherwise as often as the filler allows."""
        assert intake.window
        if not self.number:
            # Links that share an uplink overrate themselves, so the stream may be far below their estimates.
            return _is_limited(intake.window, now) and goodput.age >= FIRST_SURVEY and bool(_surveyors(view))
        if not (is_held_back(intake.window, now) and _surveyors(view)):
            return False
        if goodput.has_fallen or (goodput.age < now - self._latest and not failures):
            return now >= self._latest + SURVEY_PERIOD and goodput.age >= FIRST_SURVEY
        network, filler = intake.network, sum(record.survey.filler for record in view.records.values())
        data_rate = goodput.recent * len(network.edges) / network.rate
        elapsed = now - self._latest
        return elapsed >= pause_after(failures) and FILLER_SHARE * data_rate * elapsed >= filler

    def begin(self, window: Window, now: float) -> int:
        """Return its ceiling, in bytes a second."""
        self.number, self._latest, self._deadline = self.number + 1, now, now + SURVEY_PATIENCE
        return round(SURVEY_CEILING * window.rate * window.pace.scale)

    def cancel(self) -> None:
        """A new epoch ends the latest."""
        self._deadline = -math.inf

    def is_pending(self, view: View, now: float) -> bool:
        """The latest has findings still to come."""
        return now < self._deadline and any(
            view.records[name].survey.number != self.number for name in _surveyors(view)
        )


def _surveyors(view: View) -> set[str]:
    """The nodes whose limits are not declared."""
    links = view.topology.links
    tails = {link.tail for index, link in view.links.items() if links[index].shaping.bandwidth is None}
    return {name for name in tails if not view.records[name].uplink}
