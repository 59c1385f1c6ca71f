# From raw ECG to aligned beats, with a report. It needs no download.
#
#   run-pipeline pipeline.yaml                  on simulated recordings
#   run-pipeline pipeline.yaml --input FOLDER   on yours
#   run-pipeline stages                         lists every stage; add a name for its parameters
name: quickstart
seed: 7                       # fixes every random draw
input:
  simulate: {kind: ecg, count: 6, noise: 2}
  # path: data/ecg            # in place of `simulate`: a file, folder or glob
  # channels: [I, II]         # default: all. Recordings in one array need the same ones.
  # fs: 500                   # for files that state no rate
stages:                       # each takes the one above it, unless it has a `from`
  - use: quality              # measures gaps, clipping and noise, before filters hide them
  - use: detect_qrs
  - use: wavelet_baseline     # removes drift
  - use: bandpass
    low_hz: null
    high_hz: 40
  - use: normalize
    per_channel: true
  - use: window_events        # 250 ms before to 450 ms after each beat
  - id: beats
    use: standardize_windows  # one length, whatever the rate
    target_samples: 256
  - id: views
    use: contrastive_views    # two augmented views of each beat
outputs:                      # into out/quickstart
  beats: {from: beats, format: npy}  # beats.npy, and its index beats.csv
  views: {format: npy}
  report: {format: report}
