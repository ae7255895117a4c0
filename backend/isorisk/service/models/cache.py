"""The models held in memory."""

import json
import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from isorisk.assessment.model_description import OddsRatio
from isorisk.assessment.odds_ratios import odds_ratios
from isorisk.model import Model
from isorisk.notices import CodedError
from isorisk.results import Approval, ModelResult
from isorisk.sample.population import PatientValues
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.access.small_groups import SmallGroups
from isorisk.store.errors import ModelFileError
from isorisk.store.files import StoredFile
from isorisk.store.model_rows import Models

MOST_VIEWS = 16


class NotReadyError(CodedError, RuntimeError):
    """The model exists but has no results."""

    code = "model_not_ready"


class ModelCache:
    """The most recently used models. Each use checks the model's row, so a deleted one never answers."""

    def __init__(self, models: Models, size: int) -> None:
        self._models = models
        self._size = size
        self._held: OrderedDict[StoredFile, Model] = OrderedDict()
        self._views: OrderedDict[tuple[Model, str], Model] = OrderedDict()
        self._small_groups: dict[str, SmallGroups] = {}
        self._odds_ratios: dict[str, list[OddsRatio]] = {}
        self._lock = threading.Lock()
        # A page asks for several views at once: one of them reads the file and the others wait for it.
        self._loading = threading.Lock()

    def get(self, model_id: str) -> Model:
        file = self._models.file(model_id)
        if file is None:
            error = self._models.get(model_id).error
            raise NotReadyError(
                str(error or "This model is not fitted yet. Ask again when its status is ready.")
            )
        return self._recall(file) or self._load(file)

    def among(
        self, model_id: str, subgroup: Sequence[str], patient: PatientValues, horizon: float | None = None
    ) -> Model:
        """A model's view for these patients. Recent views are kept, with what they have computed, for a drag."""
        model = self.get(model_id)
        if not subgroup and not patient and horizon is None:
            return model
        key = model, json.dumps([list(subgroup), dict(patient), horizon], sort_keys=True)
        with self._lock:
            view = self._views.get(key)
        view = view or (model if horizon is None else model.at(horizon)).among(subgroup, patient)
        with self._lock:
            view = self._views.setdefault(key, view)
            self._views.move_to_end(key)
            if len(self._views) > MOST_VIEWS:
                self._views.popitem(last=False)
        return view

    def small_groups(self, model_id: str) -> SmallGroups:
        """The small groups of a whole model. They stay cached after the model is dropped, so that listing models
        does not load each again.
        """
        if (found := self._small_groups.get(model_id)) is None:
            found = self._small_groups[model_id] = SmallGroups.of(self.get(model_id))
        return found

    def odds_ratios(self, model_id: str) -> list[OddsRatio]:
        """A model's odds ratios. Like its small groups, they stay cached after it is dropped."""
        if (found := self._odds_ratios.get(model_id)) is None:
            found = self._odds_ratios[model_id] = odds_ratios(self.get(model_id).fitted)
        return found

    def clear(self) -> None:
        with self._lock:
            self._odds_ratios.clear()
            self._small_groups.clear()
            self._held.clear()
            self._views.clear()

    def _recall(self, file: StoredFile) -> Model | None:
        with self._lock:
            if file in self._held:
                self._held.move_to_end(file)
            return self._held.get(file)

    def _load(self, file: StoredFile) -> Model:
        with self._loading:
            model = self._recall(file) or self._models.load(file)
            with self._lock:
                self._held[file] = model
                if len(self._held) > self._size:
                    _, dropped = self._held.popitem(last=False)
                    # A view would keep its whole model in memory.
                    self._views = OrderedDict(
                        item for item in self._views.items() if item[0][0] is not dropped
                    )
        return model


@dataclass(frozen=True)
class ApprovedModels:
    """A planner's view of the cache for one request: approved models only. Unless `subgroups` is set, it refuses
    subgroups.
    """

    cache: ModelCache
    models: Models
    subgroups: bool
    _views: dict[tuple[str, str | None, float | None], Model] = field(default_factory=dict)
    _small_groups: dict[Model, SmallGroups] = field(default_factory=dict)

    def get(self, model_id: str) -> Model:
        check_approved(self.models.approval(model_id))
        return self.cache.get(model_id)

    def among(
        self, model_id: str, subgroup: Sequence[str], patient: PatientValues, horizon: float | None = None
    ) -> Model:
        check_approved(self.models.approval(model_id))
        if (subgroup or patient) and not self.subgroups:
            raise ForbiddenError(
                "This server answers planners for the whole cohort only. For one patient, compare their plans.",
                "withheld",
            )
        view = self.cache.among(model_id, subgroup, patient, horizon)
        if view.whole is not None:
            self._views[model_id, view.population, view.labels["horizon"]] = view
        return view

    def odds_ratios(self, model_id: str) -> list[OddsRatio]:
        check_approved(self.models.approval(model_id))
        return self.cache.odds_ratios(model_id)

    def is_usable(self, model_id: str) -> bool:
        try:
            self.cache.small_groups(model_id)
        except (NotReadyError, ModelFileError):
            return False
        return True

    def small_groups(self, result: ModelResult) -> SmallGroups:
        """The small groups of the model or view that gave this result. For a view that this request did not
        make, counts are never safe.
        """
        if (view := self._views.get((result.model_id, result.population, result.horizon))) is None:
            whole = self.cache.small_groups(result.model_id)
            return whole if result.population is None else replace(whole, counts_are_safe=False)
        if view not in self._small_groups:
            self._small_groups[view] = SmallGroups.of(view)
        return self._small_groups[view]

    def clear(self) -> None:
        self.cache.clear()


def check_approved(approval: Approval) -> None:
    if approval != "approved":
        state = "is a draft" if approval == "draft" else "has been retired"
        raise ForbiddenError(
            f"This model {state}, and planners use approved ones only. Choose one from the list."
        )
