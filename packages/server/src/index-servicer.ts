export { allowAnonymous } from './auth/allow-anonymous';
export { ErrorMapper } from './interceptors/error-mapper';
export { intercept } from './interceptors/intercept';
export { ServerInterceptor } from './interceptors/server-interceptor';
export { type ProvideServicerOptions, type ServicerGuards, provideServicer } from './servicer/provide-servicer';
export { type Servicer, type ServicerOptions, servicer } from './servicer/servicer';
