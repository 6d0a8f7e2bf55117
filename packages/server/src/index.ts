export * from './index-servicer';
export { Authenticator, type Credentials } from './auth/authenticator';
export { Principal } from './auth/principal';
export { HttpFallback } from './fallback/http-fallback';
export type { FrameworkConfig } from './framework-config';
export { GrpcServer } from './grpc-server';
export { HealthCheck } from './health/health-check';
export { serveOn } from './serve-on/serve-on';
