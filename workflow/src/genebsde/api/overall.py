"""One share for a whole inference, from the stages of its method, whose own shares begin anew."""

from genebsde.options.kinds import Settings
from genebsde.progress import Progress

SEARCH_END = 0.5
SPANS = {
    "Conditioning on the cells": (SEARCH_END, 0.6),
    "Measuring the uncertainty": (0.6, 0.95),
    "Tracing each cell": (0.95, 1.0),
}
"""The joint method's stages after its search, with about their usual part of the time."""
HALFWAY_REPORTS = 15
"""Nobody knows how many steps a search will take, so it nears the end of its span step by step."""
VARYING = "Varying the rates"
METHOD_BEFORE_VARYING, BEFORE_WRITING = 0.3, 0.97


class Overall:
    """A `Progress` that hands each stage on with a share that never falls."""

    def __init__(self, progress: Progress, settings: Settings) -> None:
        self._progress, self._counts_through = progress, settings["method"] == "paper"
        varies = bool(settings["rate_sd"]) or settings["rate_draws"] is not None
        refits = varies and settings["method"] == "paper"
        self._of_method = METHOD_BEFORE_VARYING if refits else BEFORE_WRITING
        self._span, self._reports, self._share = (0.0, SEARCH_END), 0, 0.0

    def __call__(self, stage: str, share: float) -> None:
        if stage == VARYING:
            overall = self._of_method + share * (BEFORE_WRITING - self._of_method)
        else:
            overall = self._of_method * (share if self._counts_through else self._of(stage, share))
        self._share = max(self._share, overall)
        self._progress(stage, self._share)

    def _of(self, stage: str, share: float) -> float:
        if stage in SPANS:
            self._span, self._reports = SPANS[stage], 0
        else:
            self._reports += 1
            share = self._reports / (self._reports + HALFWAY_REPORTS)
        first, last = self._span
        return first + share * (last - first)
