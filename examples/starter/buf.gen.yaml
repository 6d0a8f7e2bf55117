version: v2
clean: true
inputs:
  - directory: proto
plugins:
  - local: protoc-gen-es
    out: src/gen
    opt: target=ts
    # Also generates what these protos import from the other modules in buf.yaml.
    include_imports: true
