version: v2
clean: true
inputs:
  - directory: ../../node_modules/grpc-health-check/proto
  - directory: ../../node_modules/google-proto-files
    paths: [../../node_modules/google-proto-files/google/api/http.proto]
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
