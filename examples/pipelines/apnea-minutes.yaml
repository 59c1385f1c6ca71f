# One-minute segments at 100 Hz with the drift removed, as for apnea detection.
input:
  path: data/apnea-ecg
  channels: [0]
  # annotations: [apn]    # Apnea-ECG's label for each minute ...
stages:
  - use: resample
    fs: 100
  - use: wavelet_baseline
  - use: window_sliding
    length_s: 60
    # labels: apn         # ... becomes the column `type` of minutes.csv
outputs:
  minutes: {format: npy}
