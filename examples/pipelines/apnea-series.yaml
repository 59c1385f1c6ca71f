# Apnea-ECG's labelled minutes as series of RR intervals and R amplitudes, 240 points each.
# As in zzklove3344/ApneaECGAnalysis, but with our detector, and each value at its true time.
vars:
  data: data/apnea-ecg
input:
  path: ${data}
  exclude: ["*r"]            # a01r and a01er add breathing to the ECG of a01
  annotations: [apn]
  channels: [0]
stages:
  - {use: resample, fs: 100}
  - {use: window_sliding, length_s: 60, labels: apn}
  - use: wavelet_baseline
  - use: detect_qrs
  - use: hrv                 # for the number and the range of the intervals
    normal: [N, S, V, Q]     # whatever the beats' types
  - use: select
    keep: {intervals: {min: 40}, min_nn: {min: 300}, max_nn: {max: 1800}}
  - {use: beat_series, smooth: 3}
  - use: quality             # a series is missing where the ECG could not be read
    max: {missing: 0}
  - {use: label, classes: [N, A]}
outputs:
  series: {format: npy}        # the targets are series.label.npy
  prepare: {format: pipeline}  # for `load_pipeline`; it takes no labels, and leaves out `select`
