version: v2
clean: true
inputs:
  - directory: ../../node_modules/grpc-health-check/proto
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
