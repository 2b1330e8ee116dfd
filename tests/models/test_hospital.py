import numpy as np
import pytest

from tests.models import numpy_filter
from tsafilter import load_region
from tsafilter.engine import generator
from tsafilter.inference import particle_filter
from tsafilter.inference.pypfilt_engine import pypfilt_engine
from tsafilter.inference.resampling import log_mean_exp
from tsafilter.models.disease import COMPARTMENTS, HOSPITAL, INFECTED, RECOVERED, SUSCEPTIBLE, stratum_sizes
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.observations import Series
from tsafilter.models.settings import ModelSettings
from tsafilter.models.simulation import Truth, simulate_epidemic
from tsafilter.runs.approximating import guided, held_at
from tsafilter.runs.settings import Options
from tsafilter.signals.reports import Reports

AUSTIN = load_region("O")
DEFAULT, PUBLISHED = (ModelSettings.model_validate({"model": name}) for name in ("default", "published"))
STEADY = Series.plain(np.full(30, 20.0), np.full(30, 160.0))


def starting_values(settings):
    return {name: parameter.value for name, parameter in settings.parameters}


def cohort(model, days, **changes):
    """A million exposed adults' mean course with no further infection: the counts after each day."""
    counts, course = np.zeros((len(model.stepper.model.compartments), 10, 1)), []
    counts[COMPARTMENTS.index("E")] = 1e6
    values = model.values(0) | {"beta": 0.0, "discharge_rate": 0.0} | changes
    for _ in range(days):
        model.stepper.advance(counts, values)
        course.append(counts[..., 0].copy())
    return np.array(course) / 1e6


def test_stays_hospitalised_shares_and_presymptomatic_transmission_are_the_stated_ones():
    model = HospitalModel(AUSTIN, STEADY, PUBLISHED)
    course = cohort(model, 200)
    days = dict(zip(COMPARTMENTS, course.sum(axis=0), strict=False))
    assert days["E"] + 1 == pytest.approx(2.9)
    assert days["PA"] + days["PY"] == pytest.approx(2.3)
    assert days["IA"] == pytest.approx(0.43 * 4)
    assert course[-1, HOSPITAL] == pytest.approx(0.57 * numpy_filter.YHR.ravel())
    spread = {
        name: days[name] * np.ravel(model.values(0)[f"{name}_infectiousness"]) for name in COMPARTMENTS[2:6]
    }
    assert (spread["PA"] + spread["PY"]) / sum(spread.values()) == pytest.approx(0.44)


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize(("rt", "sign"), [(0.999, -1), (1, 0), (1.001, 1)])
def test_r_is_one_exactly_when_growth_is_zero(steps, rt, sign):
    model = HospitalModel(AUSTIN, STEADY, PUBLISHED, steps_per_day=steps)
    counts = np.zeros((len(model.stepper.model.compartments), 10, 1))
    counts[SUSCEPTIBLE, :, 0] = stratum_sizes(AUSTIN) * np.linspace(0.3, 0.9, 10)
    beta = rt / model.reproduction_number(counts[SUSCEPTIBLE], np.ones(1), 0)
    counts[COMPARTMENTS.index("E")], infected = 1e-9, []
    for _ in range(300):
        model.stepper.advance(counts, model.values(0) | {"beta": beta, "discharge_rate": 0.1})
        infected.append(counts[INFECTED].sum())
    assert np.sign(round(np.log(infected[-1] / infected[-2]), 8)) == sign


def test_native_numpy_and_pypfilt_filters_agree():
    rng = generator("agreement")
    table = simulate_epidemic(AUSTIN, np.linspace(1.3, 0.9, 35), 15, PUBLISHED, Truth(), rng).astype(float)
    table.loc[[3, 4, 20], "admissions"], table.loc[[4, 11], "census"] = np.nan, np.nan
    series = Series.plain(table["admissions"], table["census"], np.linspace([1, 0.2], [-1, 0], 35))
    model, theta = (
        HospitalModel(AUSTIN, series, PUBLISHED),
        starting_values(PUBLISHED) | {"mobility_effect_1": 0.1},
    )
    oracle = log_mean_exp(np.array([numpy_filter.log_likelihood(model, theta, 1500, rng) for _ in range(12)]))
    exact = HospitalModel(AUSTIN, series, PUBLISHED, sampler="exact")
    for filtered in (
        particle_filter(model, theta, particles=4000, filters=16),
        particle_filter(exact, theta, particles=1500, filters=8),
        particle_filter(model, theta, particles=2000, filters=8, engine=pypfilt_engine),
    ):
        error = np.hypot(filtered.standard_error, oracle[1])
        assert error < 0.2
        assert abs(filtered.log_likelihood - oracle[0]) < 3 * error


def moved(series, settings, days, particles=500):
    model, theta = HospitalModel(AUSTIN, series, settings), starting_values(settings)
    state = model.start(theta, particles, generator("start"))
    for day in range(days):
        model.move_on(state, theta, day, generator(day))
    return state


def test_the_model_conserves_people_through_waning_and_vaccination():
    series = Series(STEADY.streams, STEADY.mobility, {"vaccinated": np.full(30, 5000.0)})
    counts = moved(series, DEFAULT, 200)["counts"]
    assert counts.min() >= 0
    assert (counts.sum(axis=0) == stratum_sizes(AUSTIN)[:, None]).all()


def test_immunity_wanes_in_the_default_model_only():
    for settings, left in ((DEFAULT, np.exp(-1)), (PUBLISHED, 1)):
        model = HospitalModel(AUSTIN, STEADY, settings)
        counts = np.zeros((len(model.stepper.model.compartments), 10, 1))
        counts[RECOVERED] = 1
        for _ in range(round(DEFAULT.disease.immunity_days)):
            model.stepper.advance(
                counts,
                model.values(0)
                | dict.fromkeys(("beta", "discharge_rate", "icu_rate", "transferred_share"), 0.0),
            )
        assert counts[RECOVERED] == pytest.approx(left, rel=0.01)


def test_schedules_act_on_the_epidemic():
    def with_schedule(**schedules):
        late = {name: np.r_[first, np.full(29, then)] for name, (first, then) in schedules.items()}
        return moved(Series(STEADY.streams, STEADY.mobility, late), PUBLISHED, 30)

    plain = with_schedule()
    assert with_schedule(severity=(1, 0.5))["admissions"].mean() == pytest.approx(
        plain["admissions"].mean() / 2, rel=0.15
    )
    assert with_schedule(latent_days=(2.9, 1.5))["infections"].mean() > 1.1 * plain["infections"].mean()
    protected = plain["counts"][SUSCEPTIBLE].sum(axis=0) - with_schedule(vaccinated=(0, 2000))["counts"][
        SUSCEPTIBLE
    ].sum(axis=0)
    assert protected.mean() == pytest.approx(29 * 2000 * 0.7, rel=0.1)


def test_transmission_keeps_moving_in_the_default_forecast_only():
    assert np.log(moved(STEADY, DEFAULT, 21)["beta"] / moved(STEADY, DEFAULT, 14)["beta"]).std() > 0.05
    assert np.array_equal(moved(STEADY, PUBLISHED, 21)["beta"], moved(STEADY, PUBLISHED, 14)["beta"])


def test_a_weekly_total_is_compared_with_the_weeks_sum():
    weekly = Reports(
        np.where(np.arange(14) % 7 == 6, 140, np.nan),
        np.where(np.arange(14) % 7 == 6, 7, 1),
        *np.ones((2, 14)),
        np.zeros(14),
    )
    series = Series({"admissions": weekly, "census": Reports.plain(np.full(14, np.nan))}, np.zeros((14, 0)))
    model, theta, daily = HospitalModel(AUSTIN, series, DEFAULT), starting_values(DEFAULT), []
    state = model.start(theta, 50, generator("start"))
    for day in range(14):
        model.move(state, theta, day, generator(day))
        daily.append(state["admissions"].copy())
    law = model.observer.law("admissions", model.variables(state, theta, 13), 13, len(state["beta"]))
    assert law.mean == pytest.approx(np.sum(daily[7:], axis=0), rel=1e-5)
    assert np.median(daily[0]) == pytest.approx(20, rel=0.3)


def test_steering_gives_the_same_likelihood_with_far_less_noise_through_a_surge():
    rt = np.interp(np.arange(60), [20, 28, 40, 50], [0.9, 1.8, 1.8, 0.9])
    table = simulate_epidemic(AUSTIN, rt, 15, DEFAULT, Truth(), generator("surge"))

    def without_and_with(days, **counts):
        model = HospitalModel(AUSTIN, Series.plain(days["admissions"], days["census"]), DEFAULT)
        both = model, guided(model, held_at(starting_values(DEFAULT)), Options()).model
        return (particle_filter(each, starting_values(DEFAULT), **counts) for each in both)

    plain, ahead = without_and_with(table, particles=512, filters=24)
    assert ahead.replicates.std() < plain.replicates.std() / 4
    # Only over the rise can a plain filter be precise enough to show a bias.
    plain, ahead = without_and_with(table[24:40], particles=8192, filters=12)
    error = np.hypot(plain.standard_error, ahead.standard_error)
    assert error < 0.15 and abs(ahead.log_likelihood - plain.log_likelihood) < 3 * error


def test_the_stay_the_icus_share_of_it_and_its_deaths_are_the_stated_ones():
    model = HospitalModel(AUSTIN, STEADY, DEFAULT)
    rates = model.drift.hospital_values({"length_of_stay": 9.0, "icu_share": 0.3})
    course = cohort(model, 400, **rates, waning_rate=0.0)
    days, admitted = dict(zip(COMPARTMENTS, course.sum(axis=0), strict=True)), 0.57 * numpy_filter.YHR.ravel()
    assert days["H"] + days["ICU"] == pytest.approx(9 * admitted)
    assert days["ICU"] == pytest.approx(0.3 * 9 * admitted)
    fatality = np.repeat(DEFAULT.disease.icu_fatality, 2)
    assert course[-1, COMPARTMENTS.index("D")] == pytest.approx(admitted * 0.3 / 1.25 * fatality)


def test_the_beds_needed_are_the_patients_whatever_the_census_reports():
    model, state = HospitalModel(AUSTIN, STEADY, DEFAULT), moved(STEADY, DEFAULT, 20)
    ward, icu = state["counts"][[HOSPITAL, COMPARTMENTS.index("ICU")]].sum(axis=1)
    assert np.array_equal(model.needs(state)["beds_needed"], ward + icu)
    assert np.array_equal(model.needs(state)["icu_beds_needed"], icu)
    assert np.log(state["census"] / (ward + icu)).std() > 0.02


@pytest.mark.parametrize("scheduled", [False, True])
def test_the_lumped_model_foresees_a_days_step_of_the_whole_one(scheduled):
    schedules = {"severity": np.linspace(1, 0.5, 30), "vaccinated": np.full(30, 5000.0)} if scheduled else {}
    model = HospitalModel(AUSTIN, Series(STEADY.streams, STEADY.mobility, schedules), DEFAULT)
    theta, days = starting_values(DEFAULT), []
    state = model.start(theta, 200, generator("start"))
    for day in range(30):
        model.move(state, theta, day, generator(day))
        days.append(model.lumped_variables(state))
    path, names = np.stack(days, axis=-1, dtype=float), model.lumping.names
    terms = LumpedHospital(model, lambda _: theta, [], first_day=1).terms(path[..., :-1], path[..., 1:], None)
    for name in ("transmission", "exposed", "early", "late", "due", "patients", "critical"):
        deviations = terms[names.index(name)].deviation
        assert abs(deviations.mean()) < 0.15 * deviations.std(), name
    assert abs(terms[names.index("share_left")].deviation.mean()) < 2e-4
