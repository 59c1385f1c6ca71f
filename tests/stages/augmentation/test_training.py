import subprocess
import sys

import numpy as np
import pytest

from pipeline_engine import Context
from stages import augmentation
from stages.augmentation import Augment, ECGAugmentations
from tests.stages.test_contract import TRANSFORMS
from tests.support import make_recording, run_stage

BATCH = np.random.default_rng(0).standard_normal((4, 3, 200))
JITTER = [{"use": "jitter", "p": 1}]


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize("x", [BATCH, BATCH[:1], BATCH[:0], BATCH[0], BATCH[0, 0], BATCH[..., ::2]])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_two_arrays_of_the_inputs_shape_and_type(x, dtype):
    x = x.astype(dtype, copy=False)
    before = x.copy()
    for view in ECGAugmentations(signal_length=77, seed=0)(x):
        assert view.shape == x.shape
        assert view.dtype == (np.float32 if dtype is np.int16 else dtype)
        assert np.isfinite(view).all()
    assert np.array_equal(x, before)


def test_a_seed_repeats_the_sequence_and_nothing_else_repeats():
    same = np.stack([BATCH[0]] * 4)

    def sequence(seed):
        aug = ECGAugmentations(seed=seed, transforms=JITTER)
        return [item.tobytes() for _ in range(2) for view in aug(same) for item in view]

    assert sequence(1) == sequence(np.int64(1))
    assert len({*sequence(1), *sequence(2), *sequence(None), *sequence(None)}) == 4 * 16


def test_partners_come_from_the_batch():
    batch = np.arange(4.0)[:, None, None] * np.ones((4, 2, 100))
    aug = ECGAugmentations(seed=0, transforms=[{"use": "cutmix", "p": 1}])
    views = np.concatenate([aug(batch) for _ in range(20)])
    for own in range(4):
        assert {len(np.unique(view)) for view in views[:, own]} == {2}
        assert set(np.unique(views[:, own])) == {0, 1, 2, 3}
    assert np.array_equal(aug(batch[1])[0], batch[1])


def test_the_rate_and_the_noise_reach_the_transforms():
    hum = ECGAugmentations(sampling_rate=200, transforms=[{"use": "powerline", "p": 1}])
    assert np.abs(np.fft.rfft(hum(np.zeros(200))[0])).argmax() == 50
    transforms = [{"use": "recorded_noise", "p": 1, "path": "em", "snr_db": 20}]
    view, _ = ECGAugmentations(transforms=transforms, noise={"em": (BATCH[0], 360)})(BATCH)
    assert (view - BATCH).std(axis=2) == pytest.approx(BATCH.std(axis=2) / 10, rel=1e-3)


def test_microvolts_get_a_warning():
    with pytest.warns(UserWarning, match="`normalize` or `convert_units`"):
        assert np.abs(ECGAugmentations(seed=0)(BATCH * 1000)).max() == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ECGAugmentations(sampling_rate=0), "sampling_rate"),
        (lambda: ECGAugmentations(prob_strong=2), "prob_strong"),
        (lambda: ECGAugmentations()(BATCH[None]), r"\[batch, channels, time\]"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_importing_loads_no_heavy_library():
    code = "import sys, stages.augmentation; print({'torch', 'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ["float32", "float64", "float16", "bfloat16"])
def test_a_tensor_gives_tensors_with_the_values_of_arrays(torch, name):
    x = torch.tensor(BATCH, dtype=getattr(torch, name), requires_grad=True)
    before = x.detach().clone()
    arrays = ECGAugmentations(seed=0)(before.float().numpy())
    for view, array in zip(ECGAugmentations(seed=0)(x), arrays, strict=True):
        assert view.dtype == x.dtype
        assert torch.equal(view, torch.from_numpy(array).to(x.dtype))
    assert torch.equal(x, before)


@pytest.mark.parametrize("seed", [None, 0])
@pytest.mark.parametrize("persistent", [False, True])
def test_workers_and_epochs_never_repeat_draws(torch, seed, persistent):
    def two_epochs():
        torch.manual_seed(0)
        aug = ECGAugmentations(seed=seed, transforms=JITTER)
        aug(BATCH)  # The workers inherit a generator that is in use.
        loader = torch.utils.data.DataLoader(
            [torch.zeros(2, 50)] * 6,
            batch_size=None,
            collate_fn=aug,
            num_workers=2,
            persistent_workers=persistent,
            multiprocessing_context="fork",
        )
        return [view.numpy().tobytes() for _ in range(2) for views in loader for view in views]

    first = two_epochs()
    assert len(set(first)) == 24
    assert (two_epochs() == first) == (seed is not None)


@pytest.mark.parametrize("use", sorted(TRANSFORMS))
def test_what_says_that_it_keeps_time_does(use):
    transforms = [{"use": "one_of", "transforms": [{"use": use}]}]
    item, other = (make_recording(x, id=str(n)) for n, x in enumerate(BATCH[:2]))
    context = Context(other_recording=lambda: [other])
    views = run_stage(Augment(transforms=transforms, views=9), item, context)
    kept = not any(view.warp or len(view.made_up) for view in views)
    assert ECGAugmentations(transforms=transforms).keeps_time == kept
    assert getattr(augmentation, use).keeps_time == kept
    assert ECGAugmentations(prob_strong=0).keeps_time and not ECGAugmentations().keeps_time
