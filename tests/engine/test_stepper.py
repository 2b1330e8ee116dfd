import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from tsafilter.engine import CompartmentModel, Flow, Stepper, Tally, generator, lane_keys
from tsafilter.engine.next_generation import reproduction_number

SIR = CompartmentModel(
    compartments=("S", "I", "R"),
    flows=(Flow("S", ("I",), "beta", infection=True), Flow("I", ("R",), "gamma")),
    infectiousness={"I": "one"},
    groups=(0,),
    group_sizes=np.array([100_000]),
    contacts={"one": np.ones((1, 1))},
    tallies={"cases": Tally((("S", "I"),))},
)

# Two ages, each unvaccinated or vaccinated, with a ward, an ICU, deaths, and contacts by setting.
LAYERED = CompartmentModel(
    compartments=("S", "I", "W", "C", "R", "D"),
    flows=(
        Flow("S", ("I",), "beta", infection=True),
        Flow("S", ("S",), "doses", into=(1, 1, 3, 3)),
        Flow("I", ("W", "C", "R"), "gamma", shares=("to_ward", "to_icu")),
        Flow("W", ("R",), "ward_recovery"),
        Flow("W", ("C",), "worsening"),
        Flow("C", ("D", "R"), "icu_exit", shares=("fatality",)),
    ),
    infectiousness={"I": "one"},
    groups=(0, 0, 1, 1),
    group_sizes=np.array([40_000, 60_000]),
    contacts={"home": np.array([[2.0, 1.0], [0.7, 3.0]]), "school": np.array([[5.0, 0.0], [0.0, 0.0]])},
    tallies={"cases": Tally((("S", "I"),), by_stratum=True), "deaths": Tally((("C", "D"),))},
)
VALUES = {
    **{"beta": 0.1, "doses": 0.01, "gamma": 0.25, "one": 1.0, "home": 1.0, "school": 1.0},
    **{
        "to_ward": 0.1,
        "to_icu": 0.05,
        "ward_recovery": 0.1,
        "worsening": 0.05,
        "icu_exit": 0.1,
        "fatality": 0.3,
    },
}


def layered_counts(lanes, dtype):
    counts = np.zeros((6, 4, lanes), dtype)
    counts[0], counts[1] = np.array([[39_000], [0], [59_000], [0]]), np.array([[1000], [0], [1000], [0]])
    return counts


def advanced(stepper, counts, values, days, label="days"):
    for day in range(days):
        tallies = stepper.advance(counts, values, lane_keys(generator(label, day), counts.shape[-1]))
    return counts, tallies


@pytest.mark.parametrize("steps", [1, 2, 9])
@pytest.mark.parametrize("stay", [1.0, 2.3, 8.0])
def test_mean_stay_is_the_stated_one_at_any_step(steps, stay):
    # People are counted after each step, so a stepper that takes one step a call is given rates a step.
    counts, days = np.array([0.0, 1.0, 0.0]).reshape(3, 1, 1), 0.0
    leaving = Stepper(SIR, steps).step_chance(1 / stay)
    assert 1 / (leaving * steps) == pytest.approx(stay)
    for day in range(1, 300):
        Stepper(SIR, steps).advance(counts, {"beta": 0, "gamma": 1 / stay, "one": 1})
        assert counts[1, 0, 0] == pytest.approx((1 - leaving) ** (day * steps), abs=1e-12)
        days += counts[1, 0, 0]
    assert stay - 1 <= days + 1e-9 < stay


def test_the_papers_conversions():
    assert Stepper(SIR, 9, "exponential").step_chance(0.4) == pytest.approx(1 - np.exp(-0.4 / 9))
    assert (1 - Stepper(SIR, 9, "daily_probability").step_chance(0.4)) ** 9 == pytest.approx(0.6)


def test_fine_deterministic_steps_follow_the_differential_equations():
    def slopes(_, y):
        return [-0.5 * y[0] * y[1] / 1e5, 0.5 * y[0] * y[1] / 1e5 - 0.25 * y[1], 0.25 * y[1]]

    exact = solve_ivp(slopes, (0, 30), [99_900, 100, 0], rtol=1e-9).y[:, -1]
    counts = np.array([99_900.0, 100, 0]).reshape(3, 1, 1)
    advanced(Stepper(SIR, 500), counts, {"beta": 0.5, "gamma": 0.25, "one": 1}, 30)
    assert counts.ravel() == pytest.approx(exact, rel=3e-3)


def test_one_day_of_the_layered_model_by_hand():
    counts = layered_counts(1, float)
    counts[2], counts[3] = 100, 10
    counts, tallies = advanced(Stepper(LAYERED), counts, VALUES, 1)
    young, old = 0.1 * (7 * 1000 / 40_000 + 1000 / 60_000), 0.1 * (0.7 * 1000 / 40_000 + 3 * 1000 / 60_000)
    assert tallies["cases"][:, 0] == pytest.approx([39_000 * young, 0, 59_000 * old, 0])
    assert counts[0, 1, 0] == pytest.approx(39_000 * (1 - young) * 0.01)
    assert counts[2, 0, 0] == pytest.approx(100 * 0.9 * 0.95 + 250 * 0.1)
    assert counts[3, 0, 0] == pytest.approx(9 + 100 * 0.9 * 0.05 + 250 * 0.9 * 0.05)
    assert tallies["deaths"][0] == pytest.approx(4 * 10 * 0.1 * 0.3)


def test_lanes_have_their_own_calendar_reduction_and_protection():
    school, beta = np.array([1.0, 0.0, 1.0]), np.outer([1, 0.3, 1, 0.3], [0.1, 0.1, 0.04])
    together, _ = advanced(
        Stepper(LAYERED, 3), layered_counts(3, float), VALUES | {"school": school, "beta": beta}, 20
    )
    for lane in range(3):
        own = VALUES | {"school": school[lane], "beta": beta[:, [lane]]}
        alone, _ = advanced(Stepper(LAYERED, 3), layered_counts(1, float), own, 20)
        assert together[..., lane] == pytest.approx(alone[..., 0])
    assert together[5, :, 0].sum() > together[5, :, 1].sum() > 0


def test_fast_exact_and_mean_runs_agree():
    mean, _ = advanced(Stepper(LAYERED, 2), layered_counts(1, float), VALUES, 15)
    fast, exact = (
        advanced(Stepper(LAYERED, 2, sampler=sampler), layered_counts(3000, np.int32), VALUES, 15)[0].sum(
            axis=1
        )
        for sampler in ("fast", "exact")
    )
    assert fast.mean(axis=1) == pytest.approx(mean.sum(axis=1)[:, 0], rel=0.01)
    assert all(stats.ks_2samp(one, other).pvalue > 1e-3 for one, other in zip(fast, exact, strict=True))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=12, max_size=12), st.sampled_from([1, 50]), st.integers(1, 3))
def test_people_are_conserved_and_never_negative(numbers, boost, steps):
    values = dict(zip(VALUES, numbers, strict=True))
    values |= {name: boost * values[name] for name in ("beta", "gamma", "doses")}
    counts, _ = advanced(Stepper(LAYERED, steps), layered_counts(300, np.int32), values, 8)
    assert counts.min() >= 0
    assert (counts.reshape(6, 2, 2, -1).sum(axis=(0, 2)) == LAYERED.group_sizes[:, None]).all()


@pytest.mark.parametrize("dtype", [np.int32, float])
def test_a_range_of_lanes_moves_as_it_would_among_the_rest_and_disturbs_none(dtype):
    whole, parted, keys = (
        layered_counts(1100, dtype),
        layered_counts(1100, dtype),
        lane_keys(generator(1), 1100),
    )
    beta, part = np.linspace(0.05, 0.2, 1100), slice(37, 1050)
    all_tallies = Stepper(LAYERED, 2).advance(whole, VALUES | {"beta": beta}, keys)
    tallies = Stepper(LAYERED, 2).advance(parted[..., part], VALUES | {"beta": beta[part]}, keys[:, part])
    expected = layered_counts(1100, dtype)
    expected[..., part] = whole[..., part]
    assert np.array_equal(parted, expected)
    assert np.array_equal(tallies["cases"], all_tallies["cases"][:, part])


def test_r_is_the_spectral_radius_with_current_susceptibles():
    counts = layered_counts(2, float)
    counts[0, :, 1] = [5000, 10_000, 20_000, 30_000]
    beta = np.array([[0.1], [0.03], [0.1], [0.03]])
    found = reproduction_number(Stepper(LAYERED), counts, VALUES | {"beta": beta})
    for lane in range(2):
        exposed = (beta[:, 0] * counts[0, :, lane]).reshape(2, 2).sum(axis=1)
        matrix = exposed[:, None] * sum(LAYERED.contacts.values()) / LAYERED.group_sizes / 0.25
        assert found[lane] == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())


def test_a_faulty_declaration_or_shape_is_refused():
    with pytest.raises(ValueError, match="not among the compartments"):
        CompartmentModel(("S",), (Flow("S", ("X",), "rate"),), {}, (0,), np.ones(1), {})
    with pytest.raises(ValueError, match="beta has shape"):
        Stepper(LAYERED).advance(layered_counts(5, float), VALUES | {"beta": np.ones(3)})
    with pytest.raises(ValueError, match="side by side"):
        Stepper(LAYERED).advance(layered_counts(6, float)[..., ::2], VALUES)
    with pytest.raises(ValueError, match="one key a lane"):
        Stepper(LAYERED).advance(layered_counts(5, np.int32), VALUES)


def test_r_allows_for_relapse_with_rates_that_differ_by_lane():
    model = CompartmentModel(
        ("S", "I", "L", "R"),
        (
            Flow("S", ("I",), "beta", infection=True),
            Flow("I", ("L", "R"), "gamma", shares=("dormant",)),
            Flow("L", ("I",), "relapse"),
        ),
        {"I": "one"},
        (0,),
        np.array([100]),
        {"one": np.ones((1, 1))},
    )
    rng, counts = np.random.default_rng(1), np.zeros((4, 1, 70))
    counts[0, 0], (gamma, dormant) = np.arange(70), rng.uniform(0.1, 0.9, (2, 70))
    values = {"beta": 0.3, "gamma": gamma, "dormant": dormant, "relapse": 0.2, "one": 1.0}
    exact = 0.3 * np.arange(70) / 100 / gamma / (1 - dormant)
    assert reproduction_number(Stepper(model), counts, values) == pytest.approx(exact)
    with pytest.raises(ValueError, match="leave I"):
        reproduction_number(Stepper(model), counts, values | {"gamma": 0.0})
