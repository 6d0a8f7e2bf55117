version: v2
modules:
  - path: proto
  # What the test protos import and the packages generate from. Its other folders would not compile without the rest.
  - path: node_modules/google-proto-files
    includes:
      - node_modules/google-proto-files/google/api
      - node_modules/google-proto-files/google/rpc
    excludes:
      - node_modules/google-proto-files/google/api/apikeys
      - node_modules/google-proto-files/google/api/cloudquotas
      - node_modules/google-proto-files/google/api/expr
      - node_modules/google-proto-files/google/api/servicecontrol
      - node_modules/google-proto-files/google/api/servicemanagement
      - node_modules/google-proto-files/google/api/serviceusage
lint:
  use: [STANDARD]
  ignore: [node_modules/google-proto-files]
  # The test schemas share messages between methods, so that one fixture serves all four call kinds.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
  # These two are here to show that what the rules advise against works too.
  ignore_only:
    PACKAGE_DEFINED: [proto/grpc_di/test/no_package.proto]
    FIELD_NOT_REQUIRED: [proto/grpc_di/test/v1/legacy.proto]
