version: v2
modules:
  - path: proto
  # To import the protos that an npm package ships, install it and name the folder that its imports start from:
  # - path: node_modules/@acme/protos/proto
lint:
  use: [STANDARD]
breaking:
  use: [FILE]
