// The standard details of an error: BadRequest, ErrorInfo, RetryInfo and the rest of google/rpc/error_details.proto.
export * from './gen/google/rpc/error_details_pb';
