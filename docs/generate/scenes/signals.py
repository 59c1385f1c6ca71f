"""The stages that change signals, or find events in them."""

from docs.generate import recordings as made
from docs.generate.recordings import ecg, pcg
from docs.generate.scenes.scene import Scene
from stages.simulation import simulate_ecg, simulate_pcg

_P_TO_T = {
    "onset_criteria": {"type": "(", "number": 0},
    "offset_criteria": {"type": ")", "number": 2},
    "reference_criteria": {"type": "N"},
}
_BY_PEAKS = (
    {"use": "bandpass", "low_hz": 25, "high_hz": 400},
    {"use": "envelope"},
    {"use": "adv_peak", "min_height": 3},
    {"use": "peak_sort_diff"},
)
_FOUR_CYCLES = (2.3, 5.6)

SCENES = {
    "quality": Scene(
        made.faulty,
        "Two of each window's measures are written above it. The flat one is set aside.",
        {"max": {"flat": 0.1}},
        ({"use": "window_sliding", "length_s": 3},),
    ),
    "score_events": Scene(
        made.mislabelled,
        "The third beat was missed, and a T wave was taken for a beat.",
        {"events": "found", "reference": "truth"},
    ),
    "wavelet_baseline": Scene(made.drifting, "The drift is as from breathing.", shown_s=(5, 15)),
    "median_baseline": Scene(made.stepped, "The baseline jumps, as when an electrode moves."),
    "bandpass": Scene(
        lambda: made.hissing(made.drifting()), "Drift and white noise at once.", shown_s=(8, 13)
    ),
    "notch": Scene(made.humming, "The hum is at 50 Hz.", shown_s=(4, 6)),
    "wavelet_denoise": Scene(
        lambda: made.hissing(ecg(10)), "The QRS complexes keep their height.", shown_s=(4, 7)
    ),
    "despike": Scene(made.knocked, "Two knocks go. Note the scale."),
    "fill_gaps": Scene(made.gapped, "The gap of 40 ms is filled; that of 200 ms stays."),
    "blank": Scene(made.marked_as_noise, "The stretch that is marked as noise becomes a gap."),
    "normalize": Scene(made.unequal, "The leads come to have one size.", {"per_channel": True}),
    "join": Scene(
        pcg,
        "Here each of the two stages before it takes the input, as a branch of its own.",
        {"from": ["bandpass", "envelope"]},
        ({"use": "bandpass", "low_hz": 25, "high_hz": 400}, {"use": "envelope"}),
    ),
    "select_channels": Scene(
        lambda: ecg(leads=("I", "II", "V1")),
        "V1 leaves, and two limb leads are derived.",
        {"channels": ["II", "III", "aVR"], "missing": "derive"},
    ),
    "convert_units": Scene(made.in_microvolts, "From microvolts to millivolts."),
    "resample": Scene(made.beats, "Each dot is a sample.", {"fs": 100}, shown_s=(1.2, 1.8)),
    "crop": Scene(
        made.beats,
        "The recording ends a second too early.",
        {"start_s": 2, "duration_s": 3.7, "pad": "zeros"},
    ),
    "standardize_windows": Scene(
        made.quickening,
        "The beats come to have one length, with the QRS in the middle.",
        {"align_feature": "N"},
        ({"use": "window_rhythm", **_P_TO_T},),
    ),
    "detect_qrs": Scene(
        lambda: made.hissing(made.drifting(), 0.08), "The signal is raw.", shown_s=(6, 14)
    ),
    "delineate": Scene(
        lambda: ecg(10, noise=1), "Each wave is shaded from `(` to `)`.", shown_s=(2.75, 5.4)
    ),
    "segment_pcg": Scene(lambda: pcg(noise=5), "The recording is noisy.", shown_s=_FOUR_CYCLES),
    "segment_hsmm": Scene(pcg, "The shipped model, at 1,000 Hz.", shown_s=_FOUR_CYCLES),
    "train_hsmm": Scene(
        lambda: pcg(60, labelled=True),
        "It learns from the labels above. Below, `segment_hsmm` uses the model on another heart.",
        shown_s=_FOUR_CYCLES,
    ),
    "envelope": Scene(pcg, "One bump for each sound.", {}, _BY_PEAKS[:1], _FOUR_CYCLES),
    "adv_peak": Scene(
        pcg,
        "Ripples between the sounds are left out.",
        {"min_height": 3},
        _BY_PEAKS[:2],
        _FOUR_CYCLES,
    ),
    "peak_sort_diff": Scene(pcg, "The short interval follows S1.", {}, _BY_PEAKS[:3], _FOUR_CYCLES),
    "segment_peaks": Scene(pcg, "Points become stretches.", {}, _BY_PEAKS, _FOUR_CYCLES),
    "window_events": Scene(made.beats, "Each window has its event's type."),
    "window_rhythm": Scene(made.waves, "From the start of P to the end of T.", _P_TO_T),
    "window_sliding": Scene(
        made.with_rhythms,
        "Each window takes the rhythm that holds for most of it. The last second is dropped.",
        {"length_s": 2.5, "labels": "atr"},
    ),
    "augment": Scene(
        ecg,
        "Each view has draws of its own.",
        {"views": 2, "transforms": [{"use": "baseline_wander", "p": 1}, {"use": "flip"}]},
        seed=1,
    ),
    "contrastive_views": Scene(ecg, "With no partner here, `mixup` and `cutmix` are skipped."),
    "jitter": Scene(ecg, "The noise is as strong everywhere."),
    "scaling": Scene(ecg, "The waves keep their proportions.", {"scale_range": 0.5}, seed=2),
    "channel_noise": Scene(made.three_leads, "Twenty times the default.", {"level": [0.1, 0.4]}),
    "time_warp": Scene(made.beats, "Events move along."),
    "time_shift": Scene(made.beats, "Events move along."),
    "dropout": Scene(made.beats, "An event inside a stretch leaves."),
    "bandpass_variation": Scene(ecg, "Slow waves lose the most.", shown_s=(1, 4)),
    "segment_crop": Scene(made.beats, "Events inside the stretch leave."),
    "mixup": Scene(ecg, "Both hearts show.", {"alpha": 5}),
    "cutmix": Scene(made.beats, "Events inside the stretch leave."),
    "motion_artifacts": Scene(ecg, "A burst can dwarf the QRS."),
    "channel_shift": Scene(
        made.three_leads, "More than the default.", {"scale_range": 0.4, "offset_std": 0.2}
    ),
    "baseline_wander": Scene(lambda: ecg(10), "The beats ride on the drift.", {"amplitude": 0.8}),
    "powerline": Scene(ecg, "The hum is at 50 Hz.", {"amplitude": 0.1}, shown_s=(1, 3)),
    "flip": Scene(ecg, "As with swapped electrodes."),
    "stretch": Scene(made.beats, "Events move along.", {"factor": 1.25}),
    "channel_dropout": Scene(made.three_leads, "One lead of three is lost.", {"count": 1}),
    "recorded_noise": Scene(
        ecg, "The noise is simulated too.", {"path": "muscle.edf", "snr_db": 6}
    ),
    "one_of": Scene(
        ecg,
        "Each view gets one of the two.",
        {"transforms": [{"use": "flip"}, {"use": "powerline", "amplitude": 0.1}]},
        seed=8,
    ),
    "ecg": Scene(
        lambda: simulate_ecg().select([0, 1, 7]),
        "Three of the twelve leads, with the table `truth`.",
        shown_s=(0, 4),
    ),
    "pcg": Scene(simulate_pcg, "With the table `truth`.", shown_s=(0, 4)),
}
