// grpc-js's own enum, so that codes compare equal to those of any other grpc-js client or server.
export { status as Status } from '@grpc/grpc-js';
