# Run by prepare.mjs and not by `npm run generate`, since the schemas come from Debian's grpc-proto.
version: v2
clean: true
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
