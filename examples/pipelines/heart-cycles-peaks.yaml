# Heart cycles from one S1 to the next, found by the peaks of the envelope. It needs no labels
# and no model, but clean recordings: for noisy ones see heart-cycles-hsmm.yaml.
input:
  path: data/circor
stages:
  - use: resample
    fs: 1000
  - id: sound
    use: bandpass
    low_hz: 25
    high_hz: 400
  - use: envelope
  - use: adv_peak
    min_height: 1.5          # times the median: leaves out ripples in the pauses
  - use: peak_sort_diff      # S1 or S2, by the intervals
  - id: sounds
    use: segment_peaks       # where each starts and ends
  - use: window_rhythm
    from: sound              # cut the sound itself, and not its envelope
    events: sounds
    onset_criteria: {type: S1}
    offset_criteria: {type: S1}      # the next S1 is included
    reference_criteria: {type: S2}
  - id: cycles
    use: standardize_windows
    target_samples: 1000
outputs:
  sounds: {from: sounds, format: events}
  cycles: {format: npy}
