"""The figures, as matplotlib objects and as SVG."""

import re
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import dates
from matplotlib.colors import to_hex
from matplotlib.path import Path
from scipy import stats

from tests.report.pages import HOSTILE, copied
from tsafilter import InputError
from tsafilter.charts import chart, geography, wording
from tsafilter.charts.bands import LEVELS, Bands
from tsafilter.inputs.places import named_regions
from tsafilter.report import plot_census, plot_icu, plot_maps, plot_rt
from tsafilter.report.reading import read_week


def panel(figure, code):
    return next(axes for axes in figure.axes if axes.get_label() == code)


def lines(axes, style):
    return [
        line for line in axes.lines if (line.get_color(), line.get_alpha()) == (style.colour, style.opacity)
    ]


def days(line):
    return [f"{day:%Y-%m-%d}" for day in dates.num2date(line.get_xdata())]


def test_rt_is_that_of_the_estimates_with_the_last_days_shaded(updated):
    figure = plot_rt(updated)
    assert [axes.get_label() for axes in figure.axes] == ["all", "O", "Q", "T"]
    axes, rt = panel(figure, "Q"), updated.estimates.query("region == 'Q' and quantity == 'rt'")
    (median,) = lines(axes, chart.ESTIMATE[2])
    drawn = Bands(np.arange(len(rt)), rt[list(LEVELS)].to_numpy().T).smoothed().levels
    assert list(median.get_ydata()) == list(drawn[2])
    assert drawn[:, -1] == pytest.approx(rt[list(LEVELS)].iloc[-1].tolist())
    assert days(median) == list(rt["date"].dt.strftime("%Y-%m-%d"))
    shade, outer, inner = (each.get_paths()[0].vertices for each in axes.collections)
    assert (shade[:, 0].min(), shade[:, 0].max()) == tuple(dates.datestr2num(["2020-05-30", "2020-06-09"]))
    assert set(outer[:, 1]) == {*drawn[0], *drawn[4]}
    assert set(inner[:, 1]) == {*drawn[1], *drawn[3]}


def test_smoothed_bands_are_nearer_the_true_quantiles_and_far_less_jagged():
    days, noise = np.arange(120), np.random.default_rng(1).standard_normal((200, 120))
    centre, sd = 1 + 0.3 * np.sin(days / 9), 0.05 + days / 800
    truth, raw = (
        centre + sd * stats.norm.ppf(list(LEVELS.values()))[:, None],
        Bands.of_draws(centre + sd * noise),
    )
    before, after = (bands.levels - truth for bands in (raw, raw.smoothed()))
    assert after.std() < 0.65 * before.std()
    assert np.diff(after, 2).std() < 0.1 * np.diff(before, 2).std()
    assert Bands.of_draws(noise[:, :1]).smoothed().levels == pytest.approx(
        Bands.of_draws(noise[:, :1]).levels
    )


def test_days_with_few_effective_draws_are_marked(first, tmp_path):
    run = copied(first, tmp_path)
    with h5py.File(run.folder / "posterior" / "Q.nc", "r+") as file:
        effective = file["diagnostics/effective_draws"]
        effective[:], effective[:3], effective[-2:] = 10, 9.9, 1
    bars = lines(panel(plot_rt(run), "Q"), chart.FEW_DRAWS)
    assert list(map(days, bars)) == [["2020-04-11", "2020-04-13"], ["2020-06-01", "2020-06-02"]]


@pytest.mark.parametrize(
    ("plot", "stream", "beds"), [(plot_census, "census", "beds"), (plot_icu, "icu_census", "icu_beds")]
)
def test_counts_projection_paths_and_capacity_are_the_saved_ones(updated, inputs, plot, stream, beds):
    axes = panel(plot(updated), "T")
    reported = lines(axes, chart.REPORTED)[0]
    counts = pd.read_csv(inputs / "counts.csv").query("region == 'T'").set_index("date")[stream]
    assert len(days(reported)) > 50
    assert list(reported.get_ydata()) == list(counts[days(reported)])
    forecast = updated.forecast.query("location == 'T' and target == @stream and output_type_id == 0.5")
    (median,) = lines(axes, chart.PROJECTION[2])
    assert list(median.get_ydata()) == list(forecast["value"])
    assert days(median)[0] == "2020-06-10"
    needed = updated.posterior("T")["predictions"][f"{beds}_needed"].to_numpy()[0].tolist()
    assert [list(path.get_ydata()) in needed for path in lines(axes, chart.PATH)] == [True] * 12
    capacity = updated.summary.set_index("region").loc["T", beds]
    dashed = [line.get_ydata()[0] for line in axes.lines if line.get_linestyle() == "--"]
    assert dashed == [capacity] or [text.get_text() for text in axes.texts] == [f"↑ capacity {capacity:,.0f}"]


def test_a_discounted_count_is_ringed(updated):
    axes = panel(plot_census(updated), "Q")
    (rings,) = [line for line in axes.lines if line.get_markerfacecolor() == "white"]
    assert ("2020-05-20", 3) in zip(days(rings), rings.get_ydata(), strict=True)


def test_the_svg_line_reads_true_against_its_own_axis_labels(single):
    slide = ElementTree.parse(single.folder / "figures" / "rt.svg")
    ticks = {float(tick.text): float(tick.get("y")) for tick in slide.find(".//{*}g[@text-anchor='end']")}
    median = slide.find(f".//{{*}}path[@stroke='{chart.ESTIMATE[2].colour}']").get("d")
    pixels = np.cumsum([int(step) for step in re.findall(r"-?\d+", median)][1::2]) / 10
    read = (ticks[0] - pixels) / (ticks[0] - ticks[1])
    assert read == pytest.approx(read_week(single).overall.estimates["rt"].smoothed().median, abs=0.002)


def test_each_letter_stands_on_its_regions_colour(first):
    axes, summary = plot_maps(first).axes[0], first.summary.set_index("region")
    letters = {text.get_text().rstrip("!"): text.get_position() for text in axes.texts if text.get_text()}
    assert set(letters) == {"O", "Q", "T"}
    for code, place in letters.items():
        (under,) = [patch for patch in axes.patches if patch.get_path().contains_point(place)]
        grade = wording.graded(wording.growth_percent(summary.loc[code, "p_decline"]), wording.GROWTH)
        assert to_hex(under.get_facecolor()) == grade.colour


def test_letters_lie_inside_their_outlines_and_north_is_up():
    outlines = geography.atlases()[0].outlines
    for outline in outlines.values():
        assert all(
            any(Path(ring).contains_point(at) for ring in outline.rings) for at in outline.letter_places
        )
    x, y = ({code: each.letter_places[0][axis] for code, each in outlines.items()} for axis in (0, 1))
    assert (min(x, key=x.get), min(y, key=y.get), max(y, key=y.get)) == ("I", "A", "V")


def test_every_shipped_area_has_a_shape_of_its_own():
    for atlas, group in zip(geography.atlases(), ("tsas", "hsas", "states", "phrs"), strict=True):
        assert set(atlas.outlines) == {region.code for region in named_regions(group)}
    tiles = {code: each.letter_places[0] for code, each in geography.atlases()[2].outlines.items()}
    assert tiles["CA"][0] < tiles["TX"][0] < tiles["FL"][0] and tiles["ND"][1] < tiles["TX"][1]


@pytest.mark.parametrize(("group", "atlas"), [("hsas", 1), ("phrs", 3)])
def test_other_areas_lie_where_their_counties_tsa_does(group, atlas):
    tsas, hsas = geography.atlases()[0], geography.atlases()[atlas]
    owners = {county: tsa.code for tsa in named_regions("tsas") for county in tsa.counties}
    for hsa in named_regions(group):
        around = np.vstack([ring for county in hsa.counties for ring in tsas.outlines[owners[county]].rings])
        points = np.vstack(hsas.outlines[hsa.code].rings)
        assert (points > around.min(axis=0) - 3).all() and (points < around.max(axis=0) + 3).all()


def lightness(colour):
    """WCAG's relative luminance."""
    channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def test_grades_are_legible_and_neighbours_differ_without_hue():
    for grades in (wording.GROWTH, wording.RISK, wording.ACTIVITY):
        for grade in grades:
            dark, light = sorted(lightness(colour) + 0.05 for colour in (grade.colour, grade.ink))
            assert light / dark >= 4.5
        steps = np.diff([np.log(lightness(grade.colour) + 0.05) for grade in grades])
        assert np.exp(np.abs(steps)).min() > 1.25
    assert (steps > 0).all()


def test_a_name_is_not_read_as_mathematics(unmapped):
    figure = plot_rt(unmapped)
    (title,) = [text for text in figure.texts if text.get_text().startswith(HOSTILE[:20])]
    title.set_text(HOSTILE)
    figure.draw_without_rendering()
    assert not title.get_parse_math()


def test_a_figure_with_nothing_to_show_says_what_it_needs(single, all_failed):
    for plot, run, need in [
        (plot_icu, single, "ICU counts"),
        (plot_maps, single, "two or more"),
        (plot_rt, all_failed, "a fitted region"),
    ]:
        with pytest.raises(InputError, match=need):
            plot(run)


@settings(derandomize=True)
@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e7))
def test_tick_labels_are_the_values_they_stand_at(low, extent):
    axis = chart.value_axis(low, low + extent)
    assert 1 <= len(axis.ticks) <= 5
    for value, label in axis.ticks:
        read = float(label.replace(",", "").replace("−", "-").replace("k", "e3"))
        assert read == pytest.approx(value, abs=1e-4 * extent)
