version: v2
clean: true
inputs:
  - directory: ../../proto
    paths: [../../proto/grpc_di/v1]
  - directory: ../../node_modules/google-proto-files
    paths:
      - ../../node_modules/google-proto-files/google/rpc/status.proto
      - ../../node_modules/google-proto-files/google/rpc/error_details.proto
  - directory: ../../node_modules/@grpc/reflection/build/proto
    paths: [../../node_modules/@grpc/reflection/build/proto/grpc/reflection]
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
