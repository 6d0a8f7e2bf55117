export { allowAnonymous } from './auth/allow-anonymous';
export { Authenticator, type Credentials } from './auth/authenticator';
export { Principal } from './auth/principal';
export { GrpcServer } from './grpc-server';
export { HealthCheck } from './health/health-check';
export { ErrorMapper } from './interceptors/error-mapper';
export { intercept } from './interceptors/intercept';
export { ServerInterceptor } from './interceptors/server-interceptor';
export { type Servicer, type ServicerOptions, servicer } from './servicer/servicer';
