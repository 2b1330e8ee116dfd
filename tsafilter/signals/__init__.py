"""What is observed of an epidemic. Each signal is one `Signal`, in a file of its own.

Whatever treats signals differently asks them, so nothing else lists them. A user declares more in a config,
each as an `OwnSignal`.
"""

from tsafilter.signals.admissions import ADMISSIONS
from tsafilter.signals.census import CENSUS
from tsafilter.signals.deaths import DEATHS
from tsafilter.signals.ed_visits import ED_VISITS
from tsafilter.signals.icu import ICU_CENSUS
from tsafilter.signals.signal import Signal

SIGNALS: dict[str, Signal] = {each.name: each for each in (ADMISSIONS, CENSUS, ED_VISITS, ICU_CENSUS, DEATHS)}
PRIMARY = tuple(name for name, each in SIGNALS.items() if each.primary)
WEEKLY = tuple(name for name, each in SIGNALS.items() if each.hub_target)
DAILY = tuple(name for name, each in SIGNALS.items() if each.always_forecast)
