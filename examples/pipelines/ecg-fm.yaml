# Twelve leads at 500 Hz, z-scored and in pieces of 5 s, as the model ECG-FM takes them.
# As in Jwoo5/fairseq-signals. We round a resampled length to the nearest sample and not down,
# refuse a record that lacks a lead, and drop a piece that has a gap.
vars:
  data: data/cinc2021/training  # or any other twelve-lead ECGs
input:
  path: ${data}
stages:
  - use: select_channels
    channels: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
  - use: resample
    fs: 500
    method: linear
  - use: normalize              # each lead, over the whole record
    per_channel: true
  - use: window_sliding
    length_s: 5
outputs:
  segments: {format: npy}
  prepare: {format: pipeline}   # for `load_pipeline`
