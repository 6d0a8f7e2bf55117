version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # The test schemas share messages between methods, so that one fixture serves all four call kinds.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
  # These two are here to show that what the rules advise against works too.
  ignore_only:
    PACKAGE_DEFINED: [proto/grpc_di/test/no_package.proto]
    FIELD_NOT_REQUIRED: [proto/grpc_di/test/v1/legacy.proto]
