# The schemas of the tests. Each package and example generates what it ships from its own buf.gen.yaml.
version: v2
clean: true
inputs:
  - directory: proto
plugins:
  - local: protoc-gen-es
    out: test/gen
    opt: target=ts
    include_imports: true
