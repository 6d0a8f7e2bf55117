export { GrpcServer } from './grpc-server';
export { ErrorMapper } from './interceptors/error-mapper';
export { intercept } from './interceptors/intercept';
export { ServerInterceptor } from './interceptors/server-interceptor';
export { type Handler, type Servicer, type ServicerOptions, servicer } from './servicer/servicer';
