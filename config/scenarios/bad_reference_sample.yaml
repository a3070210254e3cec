format_version: 1
description: >-
  An arc whose file has one acceleration that is wrong by 400 m/s², and one velocity by 30 m/s.
vehicle: x500
reference: {file: bad_reference_sample.csv}
simulator: {realistic: true}
