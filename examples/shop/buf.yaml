version: v2
modules:
  - path: proto
  # The two files behind google.api.http, which `npm run generate` takes from google-proto-files.
  # With access to Buf's registry, write `deps: [buf.build/googleapis/googleapis]` instead.
  - path: gen
lint:
  use: [STANDARD]
  ignore: [gen]
  # WatchOrders and ImportOrders stream the Order itself, so that what one gives can be fed to the other.
  ignore_only:
    RPC_REQUEST_RESPONSE_UNIQUE: [proto/shop/v1/orders.proto]
    RPC_REQUEST_STANDARD_NAME: [proto/shop/v1/orders.proto]
    RPC_RESPONSE_STANDARD_NAME: [proto/shop/v1/orders.proto]
