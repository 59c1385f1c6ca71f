"""Targets, crops, pairs and matched outputs. Each sample says its recording and its time."""

import pickle
from functools import partial

import numpy as np
import pytest
from sklearn.utils.class_weight import compute_class_weight

from pipeline_engine import PipelineError, open_dataset, run
from stages.augmentation import ECGAugmentations, jitter, time_shift

FS, SECONDS = 100, [8, 8, 10, 12, 8, 8]
PATIENTS = ["p", "p", "p", "q", "", ""]
SPLITS = ["train", "train", "test", "val", "train", "train"]
KINDS = "NNVNVN"
OUTPUTS = {
    "npy": {"format": "npy", "from": "windows"},
    "hdf5": {"format": "hdf5", "from": "windows", "layout": "time_first"},
    "npz": {"format": "npz", "from": "windows", "layout": "time_first"},
    "small": {"format": "npy", "from": "windows", "dtype": "float16"},
    "whole": {"format": "npz", "from": "label"},
    "views": {"format": "npy", "from": "views"},
    "slow": {"format": "npy", "from": "slow"},
    "fewer": {"format": "npy", "from": "fewer"},
    "spectra": {"format": "hdf5", "from": "spectra", "layout": "time_first"},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loading")
    (folder / "data").mkdir()
    for number, seconds in enumerate(SECONDS):
        signal = np.stack([np.arange(seconds * FS), np.full(seconds * FS, number)])
        np.save(folder / "data" / f"{number}.npy", signal.astype(np.float32))
        states = (f"{n / 2}\t{n / 2 + 0.5}\t{1 + n % 4}\n" for n in range(2 * seconds))
        (folder / "data" / f"{number}.tsv").write_text("".join(states))
    rows = map(",".join, zip("012345", PATIENTS, SPLITS, KINDS, strict=True))
    (folder / "table.csv").write_text("\n".join(["id,patient,part,kind", *rows]))
    negate = {"use": "flip", "p": 1}
    pipeline = {
        "input": {
            "path": str(folder / "data"),
            "fs": FS,
            "units": "mV",
            "annotations": "tsv",
            "metadata": {"path": str(folder / "table.csv"), "key": "id"},
            "split": {"column": "part", **{name: [name] for name in set(SPLITS)}},
        },
        "stages": [
            {"use": "mask", "classes": ["S1", "S2"]},
            {"use": "label", "column": "kind", "classes": ["V", "F", "N"]},
            {"use": "window_sliding", "id": "windows", "length_s": 4},
            {"use": "augment", "id": "views", "views": 2, "transforms": [negate]},
            {"use": "resample", "id": "slow", "from": "windows", "fs": 25, "method": "poly"},
            {"use": "select", "id": "fewer", "from": "windows", "drop": {"window": 0}},
            {"use": "spectrogram", "id": "spectra", "from": "windows", "window_ms": 100},
        ],
        "outputs": OUTPUTS,
    }
    assert not run(pipeline, out=folder / "out", no_cache=True, jobs=1, progress=False).failed
    return folder / "out"


@pytest.fixture(params=["npy", "hdf5", "npz", "small"])
def name(request):
    return request.param


def upright(name, array):
    return array.T if OUTPUTS[name].get("layout") else array


def true_mask(signal):
    return np.array([1, 0, 2, 0])[signal[0].astype(int) // 50 % 4]


def place(signal):
    """Its recording and its first sample."""
    return int(signal[1, 0]), int(signal[0, 0])


def test_targets_come_with_their_signals(out, name):
    data = open_dataset(out, name, target=["label", "mask"])
    assert (len(data), data.classes) == (13, ("V", "F", "N"))
    for signal, (label, mask) in pickle.loads(pickle.dumps(data)).__getitems__([12, 0, 4, 4, -5]):
        assert (signal.dtype, label.dtype, mask.dtype) == (np.float32, np.float32, np.int8)
        assert signal.shape == data.shape[1:]
        signal, mask = upright(name, signal), upright(name, mask)
        assert data.classes[label.argmax()] == KINDS[place(signal)[0]]
        assert mask.tolist() == [true_mask(signal).tolist()]
    assert len(repr(data)) < len(str(out)) + 100


def test_several_splits_and_few_columns(out, name):
    data = open_dataset(out, name, ["val", "test"], columns=["record", "window"], numbers="id")
    expected = [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)]
    assert [row for _, row in data] == [
        {"record": str(r), "window": w, "id": r} for r, w in expected
    ]
    assert [place(upright(name, signal)) for signal, _ in data] == [
        (r, 400 * w) for r, w in expected
    ]
    assert list(data.index) == ["record", "window", "id"]


def test_class_weights_are_scikit_learns_and_an_absent_class_has_none(out, name):
    data = open_dataset(out, name, target="label")
    v, n = compute_class_weight("balanced", classes=np.array(["V", "N"]), y=data.index["label"])
    assert data.class_weights().dtype == np.float32
    np.testing.assert_allclose(data.class_weights(), [v, 0, n], rtol=1e-6)
    masks = open_dataset(out, name, target="mask")
    np.testing.assert_allclose(masks.class_weights(), [2 / 3, 4 / 3, 4 / 3], rtol=1e-6)


@pytest.mark.parametrize("name", ["npy", "hdf5", "npz", "whole"])
def test_a_crop_is_any_stretch_with_its_mask(out, name):
    data = open_dataset(out, name, target="mask", crop_s=3.97)
    starts = set()
    for signal, mask in data.__getitems__([0] * 100 + [*range(len(data))]):
        assert signal.shape == data.shape[1:]
        signal = upright(name, signal)
        assert signal[0].tolist() == list(range(place(signal)[1], place(signal)[1] + 397))
        assert upright(name, mask).tolist() == [true_mask(signal).tolist()]
        starts.add(place(signal)[1] % 400)
    assert len(starts) > 50 if name == "whole" else starts == {0, 1, 2, 3}


def test_a_spectrogram_is_cropped_by_frames(out):
    whole, data = (open_dataset(out, "spectra", target="mask", crop_s=s) for s in (None, 1))
    assert (data.shape, len(data.bands), data[0][1].shape) == ((13, 100, 2, 6), 6, (100, 1))
    (signal, mask), (part, part_mask) = whole[1], data[1]
    [start] = [n for n in range(len(signal)) if np.array_equal(signal[n : n + 100], part)]
    assert np.array_equal(mask[start : start + 100], part_mask)


def test_the_other_of_a_pair_is_any_other_item_of_that_value_and_split(out, name):
    data = open_dataset(out, name, pairs="patient")
    places = [place(upright(name, signal)) for signal, _ in open_dataset(out, name)]
    alone = [[9], [10], [11], [12]]
    expected = [
        [1, 2, 3],
        [0, 2, 3],
        [0, 1, 3],
        [0, 1, 2],
        [5],
        [4],
        [7, 8],
        [6, 8],
        [6, 7],
        *alone,
    ]
    for item, others in enumerate(expected):
        pairs = [
            [place(upright(name, s)) for s in pair] for pair, _ in data.__getitems__([item] * 60)
        ]
        assert {tuple(pair) for pair in pairs} == {(places[item], places[n]) for n in others}


@pytest.mark.parametrize("names", [("views", "npy"), ("npy", "views")])
def test_each_view_is_matched_with_its_original(out, names):
    data = open_dataset(out, names, "train", crop_s=1)
    assert [row["view"] for _, row in data] == [0, 1] * 8
    for (one, other), row in data:
        assert np.array_equal(one, -other)
        assert abs(one[1, 0]) == int(row["record"])


def test_outputs_are_matched_across_formats_rates_and_selections(out):
    data = open_dataset(out, ["fewer", "hdf5", "slow"], target="label", crop_s=2)
    assert len(data) == 7
    for (one, other, slow), _ in data:
        assert np.array_equal(one, other.T)
        np.testing.assert_allclose(slow[:, 25], one[:, 100], rtol=1e-3, atol=1e-3)


def reverse(signal, mask):
    return signal[:, ::-1], mask[:, ::-1]


def test_augment_leaves_a_mask_true_or_is_refused(out):
    (signal, other), mask = open_dataset(out, "npy", None, reverse, target="mask", pairs="id")[0]
    assert (signal[0, 0], other[0, 0]) == (399, 799)
    assert mask.tolist() == [true_mask(signal).tolist()]
    data = open_dataset(out, "npy", augment=partial(jitter, fs=FS), target="mask")
    assert 0 < abs(data[0][0][1]).max() < 10
    views = ECGAugmentations(sampling_rate=FS, transforms=[{"use": "time_warp"}])
    for moving in (np.flip, partial(time_shift, fs=FS), views):
        with pytest.raises(PipelineError, match="the mask would not follow"):
            data.augment = moving
        assert open_dataset(out, "npy", augment=moving, target="label")[0][1].shape == (3,)


@pytest.mark.parametrize("name", ["hdf5", "spectra"])
def test_our_transforms_work_along_time_in_any_layout(out, name):
    shift = ECGAugmentations(sampling_rate=FS, transforms=[{"use": "time_shift", "p": 1}], seed=0)
    signal = open_dataset(out, name)[3][0]
    for view in open_dataset(out, name, augment=shift)[3][0]:
        kept = view.reshape(len(view), -1).any(axis=1)
        assert view.shape == signal.shape
        assert 0.5 < kept.mean() < 1
        assert np.array_equal(view[kept], signal[~np.flip(~kept)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "npy", "target": "lable"}, "no target `lable`. Choose from: mask, label"),
        ({"name": "npy", "columns": ["pateint"]}, "Did you mean `patient`"),
        ({"name": "npy", "pairs": "pateint"}, "Did you mean `patient`"),
        ({"name": "npy", "split": ["train", "tset"]}, "no item is in the split `tset`"),
        ({"name": "npy", "split": []}, "empty list"),
        ({"name": "npy", "crop_s": 0}, "above 0"),
        ({"name": "npy", "crop_s": 0.001}, "less than a sample"),
        ({"name": "whole", "crop_s": 9}, "4 of the 6 items .* shorter: one of record 0 lasts 8 s"),
        ({"name": "whole"}, "from 800 to 1,200 samples.* Give `crop_s`"),
        ({"name": ["npy", "fewer"]}, "record 0 from 0 to 4 s, and `fewer` has none"),
    ],
)
def test_a_wrong_call_names_the_mend(out, arguments, message):
    with pytest.raises(PipelineError, match=message):
        open_dataset(out, **arguments)


@pytest.mark.parametrize(("start", "workers"), [(None, 0), ("fork", 2), ("spawn", 1)])
def test_contrastive_pretraining(out, start, workers):
    torch = pytest.importorskip("torch")
    data = open_dataset(out, "whole", pairs="record", crop_s=1, columns=["record"])

    def epochs(count):
        torch.manual_seed(0)
        loader = torch.utils.data.DataLoader(
            data,
            batch_size=6,
            shuffle=True,
            num_workers=workers,
            multiprocessing_context=start,
            persistent_workers=start == "spawn",  # Starting one takes seconds.
        )
        return [torch.stack(pair) for _ in range(count) for pair, _ in loader]

    batches = epochs(12)
    assert len({tuple(sorted(batch[:, :, 0, 0].ravel().tolist())) for batch in batches}) == 12
    if start != "spawn":
        assert all(map(torch.equal, epochs(2), batches))

    # Only the second channel tells recordings apart, and the encoder has to find that out.
    weights, losses = torch.tensor([1.0, 0.3], requires_grad=True), []
    for batch in batches:
        one, other = batch.mean(dim=-1) / torch.tensor([200, 1]) * weights
        distances = (one[:, None] - other).square().sum(dim=-1)
        losses.append(torch.nn.functional.cross_entropy(-distances, torch.arange(6)))
        weights.data -= 0.1 * torch.autograd.grad(losses[-1], weights)[0]
    assert weights[1] > 3 * abs(weights[0])
    assert losses[-1] < 0.7 * losses[0]
