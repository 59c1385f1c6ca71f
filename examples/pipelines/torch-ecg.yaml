# Resampled, filtered and z-scored ECGs, as torch_ecg's `PreprocManager` gives them.
# Its band-pass is one polynomial, and rounds more than our sections: up to 0.5% of the range.
vars:
  data: data/ptbxl
input:
  path: ${data}
  exclude: ["records100/*"]   # PTB-XL has each ECG at 100 Hz too
stages:
  - use: resample
    fs: 500
    method: poly
  - use: bandpass
    low_hz: 0.5
    high_hz: 45
    order: 5                  # a hundredth of the rate, rounded
  - use: median_baseline
    windows_s: [0.2, 0.6]
    edges: edge
  - use: normalize            # all leads together
outputs:
  signals: {format: npy}
  prepare: {format: pipeline} # for `load_pipeline`
