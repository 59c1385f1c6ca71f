# Log-mel spectrograms of CirCor's heart sounds, labelled by murmur and split by patient.
# The PhysioNet Challenge 2022, as in Benjamin-Walker/heart-murmur-detection. Its mel triangles
# are straight in mel, and ours in hertz.
vars:
  data: data/circor           # the folder with training_data.csv
input:
  path: ${data}/training_data
  format: wfdb                # the .txt files are no recordings
  channels: {PCG: [0]}        # the header names the channel after its site
  pattern: "{patient}_{site}"
  metadata: {path: "${data}/training_data.csv", key: Patient ID, match: patient}
  # A child who came to both campaigns has two ids.
  split: {by: patient, same_as: Additional ID, stratify: Murmur, train: 0.6, val: 0.2, test: 0.2}
stages:
  - use: label                # the patient's, also at a site where the murmur is not heard
    column: Murmur
    classes: [Present, Unknown, Absent]
  - use: spectrogram
    window_ms: 25
    hop_ms: 10
    n_fft: 128
    scale: magnitude
    mel: 64
    low_hz: 10
    high_hz: 2000
    offset: 0.01
  - use: window_sliding       # 400 frames, every 100
    length_s: 4
    step_s: 1
outputs:
  spectrograms: {format: npy} # the targets are spectrograms.label.npy
  prepare: {format: pipeline} # for `load_pipeline`
