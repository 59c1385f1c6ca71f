# Heart cycles of 2,500 samples, normal or abnormal: as they are, and in four bands.
# The PhysioNet/CinC Challenge 2016, after Potes et al., from descriptions. We find the cycles
# with `segment_pcg`, and all our filters are Butterworth's.
vars:
  data: data/cinc2016         # the folder with training-a/ to training-f/
input:
  path: ${data}/training-*/*.hea  # validation/ has copies of some of them
  channels: [PCG]             # set a has an ECG too
  metadata: {path: "${data}/training-*/REFERENCE.csv", columns: [name, reference], key: name}
  # These tables name no patients, so one who was recorded twice may reach both splits.
  split: {stratify: reference, train: 0.8, test: 0.2}
stages:
  - use: label
    column: reference
    classes: {normal: [-1], abnormal: [1]}
  - use: resample
    fs: 1000
    method: poly
  - use: segment_pcg          # it takes the sound unfiltered
  - use: bandpass
    low_hz: 25
    high_hz: 400
  - use: despike

  - use: window_rhythm
    onset_criteria: {type: S1}
    offset_criteria: {type: DIA}
    reference_criteria: {type: S2}
  - {id: cycles, use: crop, duration_s: 2.5, pad: zeros}

  - {id: to45, use: bandpass, from: despike, low_hz: 25, high_hz: 45}
  - {id: to80, use: bandpass, from: despike, low_hz: 45, high_hz: 80}
  - {id: to200, use: bandpass, from: despike, low_hz: 80, high_hz: 200}
  - {id: to400, use: bandpass, from: despike, low_hz: 200, high_hz: 400}
  - {use: join, from: [to45, to80, to200, to400]}
  - id: same_cycles
    use: window_rhythm
    onset_criteria: {type: S1, channel: to45.PCG}  # each band brings a copy of the states
    offset_criteria: {type: DIA}
    reference_criteria: {type: S2}
  - {id: bands, use: crop, duration_s: 2.5, pad: zeros}
outputs:
  cycles: {from: cycles, format: npy}         # the targets are cycles.label.npy
  bands: {from: bands, format: npy}           # the same rows
  prepare: {from: cycles, format: pipeline}   # for `load_pipeline`
  prepare_bands: {from: bands, format: pipeline}
