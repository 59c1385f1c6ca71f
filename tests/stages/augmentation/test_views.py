"""The two stages: gates, the recipe, partners and hard input."""

from collections import Counter
from typing import get_args

import numpy as np
import pytest

from pipeline_engine import Context
from pipeline_engine.core.notes import listening
from stages import augmentation
from stages.augmentation import Augment, ContrastiveViews, augment, contrastive_views
from stages.augmentation.choices import Choice
from tests.support import make_recording, run_stage

WEAK = {"jitter": 0.9, "scaling": 0.8, "channel_noise": 0.6}
STRONG = {
    "time_warp": 0.5,
    "time_shift": 0.7,
    "dropout": 0.5,
    "bandpass_variation": 0.5,
    "segment_crop": 0.5,
    "mixup": 0.4,
    "cutmix": 0.3,
    "motion_artifacts": 0.5,
    "channel_shift": 0.6,
}
OTHERS = ["baseline_wander", "powerline", "flip", "stretch", "channel_dropout", "recorded_noise"]
RATES = WEAK | STRONG | dict.fromkeys(OTHERS, 0.5)
SIGNAL, PARTNER, NOISE = np.random.default_rng(0).standard_normal((3, 3, 400), np.float32)
MIXUP, CUTMIX = {"use": "mixup", "p": 1, "alpha": 2}, {"use": "cutmix", "p": 1}


def views_by(use, signal, views=1, fs=500, **amounts):
    amounts |= {"path": "noise"} if use == "recorded_noise" else {}
    partner, noise = np.resize(PARTNER, np.shape(signal)), {"noise": (NOISE, 500)}
    transforms = [{"use": use, **amounts}]
    return augment(signal, fs, transforms, views, seed=1, partner=partner, noise=noise)


def fired(stage, channels=12, count=5000):
    rng = np.random.default_rng(0)
    return [[step[0].use for step in stage.steps(rng, channels)] for _ in range(count)]


def rates(lists):
    counts = Counter(name for names in lists for name in names)
    return {name: count / len(lists) for name, count in counts.items()}


def test_every_transform_is_tested_here_and_is_a_function():
    kinds = {kind.model_fields["use"].default for kind in get_args(get_args(Choice)[0])}
    assert kinds - {"one_of"} == set(RATES) < set(augmentation.__all__)


@pytest.mark.parametrize("use", RATES)
@pytest.mark.parametrize("p", [None, 0, 0.2])
def test_a_transform_fires_at_its_rate(use, p):
    amounts = ({} if p is None else {"p": p}) | ({"alpha": 2} if use == "mixup" else {})
    changed = (views_by(use, SIGNAL, 1000, **amounts) != SIGNAL).any(axis=(1, 2))
    assert changed.mean() == pytest.approx(
        RATES[use] if p is None else p, abs=0 if p == 0 else 0.05
    )


@pytest.mark.parametrize("prob_strong", [0, 0.8, 1])
def test_the_recipe_fires_in_order_at_its_rates(prob_strong):
    lists = fired(ContrastiveViews(prob_strong=prob_strong))
    strong = {name: p * prob_strong for name, p in STRONG.items() if prob_strong}
    assert rates(lists) == pytest.approx(WEAK | strong, abs=0.025)
    assert all(names == sorted(names, key=list(RATES).index) for names in lists)
    weak_only = np.mean([set(names) <= set(WEAK) for names in lists])
    assert weak_only == pytest.approx(1 - prob_strong, abs=0.025)


def test_the_recipe_skips_two_transforms_for_one_channel():
    used = rates(fired(ContrastiveViews(), channels=1, count=200))
    assert set(WEAK | STRONG) - set(used) == {"channel_noise", "channel_shift"}


def test_one_of_applies_exactly_one():
    nested = {"use": "one_of", "transforms": [{"use": "flip"}, {"use": "cutmix"}]}
    stage = Augment(transforms=[{"use": "one_of", "transforms": [{"use": "dropout"}, nested]}])
    lists = fired(stage)
    assert set(map(len, lists)) == {1}
    assert rates(lists) == pytest.approx({"dropout": 0.5, "flip": 0.25, "cutmix": 0.25}, abs=0.025)
    assert stage.needs_partner
    assert Augment.model_validate(stage.model_dump(mode="json")) == stage


def test_one_of_heeds_weights_and_stated_gates():
    members = [{"use": "flip"}, {"use": "jitter"}, {"use": "scaling", "p": 0.5}, {"use": "dropout"}]
    group = {"use": "one_of", "p": 0.8, "transforms": members, "weights": [3, 0, 1, 0]}
    found = rates(fired(Augment(transforms=[group])))
    assert found == pytest.approx({"flip": 0.6, "scaling": 0.1}, abs=0.025)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"clamp": 0}, "above 0"),
        ({"clamp": [2, 1]}, "lowest, highest"),
        ({"views": 0}, "views"),
        ({"transforms": [{"use": "jiter"}]}, "jiter"),
        ({"transforms": [{"use": "one_of", "transforms": []}]}, "at least 1"),
        ({"transforms": [{"use": "one_of", "transforms": [MIXUP], "weights": [1, 1]}]}, "give 1"),
        ({"transforms": [{"use": "one_of", "transforms": [MIXUP], "weights": [0]}]}, "not all 0"),
    ],
)
def test_wrong_parameters_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        Augment(**{"transforms": []} | parameters)


@pytest.mark.parametrize(("clamp", "limits"), [(1, (-1, 1)), ([0, 2], (0, 2))])
def test_the_clamp_comes_last(clamp, limits):
    view = augment(SIGNAL, 500, [{"use": "jitter", "p": 1, "std": 9}], clamp=clamp, seed=0)
    assert (view.min(), view.max()) == limits


def test_the_recipe_clamps_one_percent_and_refuses_more():
    signal = SIGNAL.copy()
    signal[:, :2], signal[:, 2:4] = 500, -500
    assert np.abs(contrastive_views(signal, 500, views=20, seed=0)).max() == 10
    signal[:, -1] = np.nan
    with pytest.raises(ValueError, match="`normalize` or `convert_units`"):
        run_stage(ContrastiveViews(), make_recording(signal))


def test_items_views_stages_and_seeds_have_streams_of_their_own():
    stage, item = Augment(transforms=[{"use": "jitter", "p": 1}], views=2), make_recording(SIGNAL)
    items = [item, item.replace(window=1), item.replace(view=1), item.replace(id="other")]

    def made():
        contexts = [Context(), Context(rank=1), Context(seed=1)]
        return [view.signal.tobytes() for c in contexts for view in run_stage(stage, items, c)]

    assert len(set(made())) == 24
    assert made() == made()


def test_too_many_samples_are_refused_before_memory_is_taken():
    with pytest.raises(ValueError, match="Lower `views`"):
        run_stage(ContrastiveViews(views=1000), make_recording(np.zeros((3, 700_000))))


@pytest.mark.parametrize("use", RATES)
@pytest.mark.parametrize("fs", [20, 512.508, 44_100])
def test_any_shape_gives_finite_views_and_the_input_is_untouched(use, fs):
    for shape in [(1,), (3,), (2, 2), (3, 3), (1, 101), (13, 30)]:
        for signal in (np.resize(SIGNAL, shape), np.ones(shape, np.float32)):
            before = signal.copy()
            with listening(), np.errstate(all="raise", under="ignore"):
                views = views_by(use, signal, 3, fs, p=1)
            assert views.shape == (3, *shape)
            assert views.dtype == np.float32
            assert np.isfinite(views).all()
            assert np.array_equal(signal, before)


@pytest.mark.parametrize(
    "transforms", [[MIXUP], [CUTMIX], [MIXUP, CUTMIX], [CUTMIX, MIXUP, CUTMIX]]
)
def test_the_index_names_another_window_and_the_share_taken(transforms):
    windows = [
        make_recording(np.eye(4)[:, [n] * 200], window=n, type="NVAF"[n], measures={"flat": 0.5})
        for n in range(4)
    ]
    stage = Augment(transforms=transforms, views=30)
    views = run_stage(stage, windows, Context(windows=windows))
    for view in views:
        other = view.measures["partner_window"]
        assert view.measures == {
            "flat": 0.5,
            "partner": "test",
            "partner_window": other,
            "partner_type": "NVAF"[other],
            "partner_share": pytest.approx(view.signal[other].mean(), abs=1e-5),
        }
    pairs = {(view.window, view.measures["partner_window"]) for view in views}
    assert pairs == {(a, b) for a in range(4) for b in range(4) if a != b}


def test_the_share_follows_what_happens_after_mixing():
    own, other = (make_recording(np.eye(2)[:, [n] * 500], id=str(n)) for n in range(2))
    later = [{"use": "time_warp", "p": 1}, {"use": "time_shift", "p": 1, "max_shift": 0.5}]
    stage = Augment(transforms=[CUTMIX, *later], views=40)
    for view in run_stage(stage, own, Context(other_recording=lambda: [other])):
        share = view.signal[1].sum() / view.signal.sum()
        assert view.measures["partner_share"] == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize(
    ("partner", "mend"),
    [
        (None, None),
        (make_recording(PARTNER[:2], id="b"), "select_channels"),
        (make_recording(PARTNER, id="b", channels=("ch1", "ch0", "ch2")), "select_channels"),
        (make_recording(PARTNER, id="b", channels=("CH0", "CH2", "CH1")), "select_channels"),
        (make_recording(PARTNER, id="b", channels=("ch0", "ch1", "V5")), "select_channels"),
        (make_recording(PARTNER, id="b", bands=(20.0,)), "other bands"),
        (make_recording(PARTNER[:, :300], id="b"), "crop"),
        (make_recording(PARTNER, 250, id="b"), "resample"),
        (make_recording(PARTNER, id="b", units=("uV",) * 3), "convert_units"),
    ],
)
def test_mixing_is_skipped_without_a_fitting_partner(partner, mend):
    context = Context(other_recording=lambda: [partner] if partner else [])
    with listening() as heard:
        (view,) = run_stage(Augment(transforms=[MIXUP, CUTMIX]), make_recording(SIGNAL), context)
    assert np.array_equal(view.signal, SIGNAL)
    assert (view.measures["partner"], view.measures["partner_share"]) == ("", 0)
    assert [mend in message for message in heard] == ([True] if mend else [])


def test_another_spelling_of_the_unit_is_no_reason_to_skip_mixing():
    context = Context(other_recording=lambda: [make_recording(PARTNER, id="b", units=("µV",) * 3)])
    (view,) = run_stage(
        Augment(transforms=[CUTMIX]), make_recording(SIGNAL, units=("uV",) * 3), context
    )
    assert view.measures["partner"] == "b"


def test_leads_pair_in_any_spelling():
    other = make_recording(PARTNER, id="b", channels=("Lead II", "AVL", "ECG v1"))
    own = make_recording(SIGNAL, channels=("II", "aVL", "V1"))
    (view,) = run_stage(Augment(transforms=[CUTMIX]), own, Context(other_recording=lambda: [other]))
    assert view.measures["partner"] == "b"


def test_a_partner_that_the_recipe_refuses_is_not_mixed_in():
    context = Context(other_recording=lambda: [make_recording(PARTNER * 1000, id="b")])
    views = run_stage(ContrastiveViews(views=30), make_recording(SIGNAL), context)
    assert {view.measures["partner"] for view in views} == {""}


def test_only_a_stage_that_may_mix_asks_for_a_partner():
    assert ContrastiveViews().needs_partner
    assert not ContrastiveViews(prob_strong=0).needs_partner
    assert not Augment(transforms=[{"use": "jitter"}, MIXUP | {"p": 0}]).needs_partner
