version: v2
clean: true
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
  # The generator and options that nice-grpc's documentation recommends.
  - local: node_modules/ts-proto/protoc-gen-ts_proto
    out: src/gen
    opt: [outputServices=nice-grpc, outputServices=generic-definitions, useExactTypes=false]
    types: [bench.BenchService]
