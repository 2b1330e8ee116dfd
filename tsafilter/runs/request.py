"""What the user asked for, before the data say which pathogen and which years it is about."""

from dataclasses import dataclass
from typing import Any

from tsafilter.errors import FitError
from tsafilter.inputs import Finding, parse_date, validated
from tsafilter.inputs.pathogen_files import load_pathogen
from tsafilter.models.user_model import ModelFile
from tsafilter.pathogens import USUAL_PATHOGEN, Pathogen
from tsafilter.runs import retired
from tsafilter.runs.settings import Config, ConfigSource, Options, checked_options, given_config, load_config
from tsafilter.runs.stages.fit import draw_trajectories, model_of
from tsafilter.runs.stages.read import Gathered
from tsafilter.runs.stages.screen import prepare
from tsafilter.signals import PRIMARY
from tsafilter.store.folder import PathLike

_TRIAL_EFFORT = {"filters": 1, "particles": 32}


@dataclass(frozen=True)
class Request:
    """options: enough to read the data with. config: only the keys that the user set.

    pathogen: the one that was asked for.
    """

    options: Options
    config: dict[str, Any]
    pathogen: Pathogen | None = None

    @classmethod
    def of(
        cls,
        start: Any,
        config: ConfigSource,
        pathogen: PathLike | None,
        model: PathLike | None,
        **others: Any,
    ) -> "Request":
        given, asked = given_config(config), None if pathogen is None else load_pathogen(pathogen)
        own = (asked.name, asked.file) if asked and asked.file else None
        if asked and own:
            validated(asked.own_settings, Config, own[1])
        options = checked_options(
            start=None if start is None else parse_date(start, "--start").date(),
            config=load_config(given, asked.settings if asked and own else None),
            pathogen=asked and asked.code,
            own_pathogen=own,
            model=None if model is None else ModelFile.read(model),
            **others,
        )
        return cls(options, given, asked)

    def _defaults(self, gathered: Gathered) -> tuple[Pathogen, dict[str, Any]]:
        table, pathogen = (
            gathered.hospital.table,
            self.pathogen or Pathogen.named(gathered.hospital.pathogen or USUAL_PATHOGEN),
        )
        begun = [table["date"][known].min() for name in PRIMARY if (known := table[name].notna()).any()]
        first = self.options.start or max(begun, default=gathered.as_of).date()
        settings = pathogen.settings_for(first, gathered.as_of.date())
        if self.options.config.model == "published":
            settings = {
                key: settings[key]
                for key in ("disease", "columns")
                if key in settings and pathogen.code != USUAL_PATHOGEN
            }
        return pathogen, settings

    def _is_of_own_disease(self, gathered: Gathered) -> bool:
        stages = {"latent_days", "presymptomatic_days", "symptomatic_days"} & set(
            self.config.get("disease", {})
        )
        return not (self.pathogen or gathered.hospital.pathogen) and bool(stages or self.options.model)

    def options_for(self, gathered: Gathered) -> Options:
        """The user's settings, on top of the pathogen's for these dates."""
        pathogen, settings = self._defaults(gathered)
        if self._is_of_own_disease(gathered):
            return self.options
        return checked_options(
            **dict(self.options) | {"config": load_config(self.config, settings), "pathogen": pathogen.code}
        )

    def findings(self, gathered: Gathered) -> list[Finding]:
        notes = retired.findings(self.config)
        if self._is_of_own_disease(gathered):
            said = "the weekly forecasts go under COVID-19's targets"
        elif not (self.pathogen or gathered.hospital.pathogen) and self._defaults(gathered)[1]:
            said = "they are taken as COVID-19"
        else:
            return notes
        return [
            *notes,
            Finding("pathogen", f"The data name no virus, so {said}. --pathogen names another, or its file."),
        ]


def try_model(gathered: Gathered, options: Options) -> None:
    """A fault in a user's model is one of input: tell it once, before any region is fitted."""
    if options.model is None:
        return
    brief = options.model_copy(update={"config": options.config.model_copy(update={"effort": _TRIAL_EFFORT})})
    for region in gathered.regions:
        try:
            model = model_of(prepare(gathered.of(region), gathered.as_of, options), options)
        except FitError:
            continue
        values = {name: parameter.value for name, parameter in model.search().items()}
        draw_trajectories(model, values, brief, 20, ("trial",), None, (), 1)
        return
