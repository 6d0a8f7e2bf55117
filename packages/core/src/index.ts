export { callScoped, inject, injectAll, injectable, singleton } from './container/decorators';
export { type Problem, StartError } from './container/problem';
export { type Provider, type ProviderOptions, type Providers, provide } from './container/provider';
export type { Dependencies, Scope } from './container/recipe';
export { type AbstractClass, type Class, type NamedToken, type Token, type TokenValue, token } from './container/token';

export { CallContext, type CallValues } from './rpc/call-context';
export { type Compression, withCompression } from './rpc/compression';
export { currentCall } from './rpc/current-call';
export type { Next } from './rpc/interceptor';
export type { ScopeOptions } from './rpc/job-call';
export type { MetadataInit } from './rpc/metadata';
export { type ErrorDetail, RpcError, type RpcErrorOptions } from './rpc/rpc-error';
export { Status } from './rpc/status';

export { type ConfigClass, type ConfigSectionOptions, type Frozen, type PartialConfig, config } from './config/config';
export type { ConfigValues } from './config/load-layers';
export { type LogLevel, Logger } from './logging/logger';

export { App, type AppDefinition } from './app/app';
export { createApp } from './app/app-runtime';

export type { CallOptions } from './client/call/call-options';
export { type ChannelClass, channel } from './client/channel';
export type { ChannelClassOptions, ChannelSelection } from './client/channel-provider';
export type { TargetOptions } from './client/channel-registry';
export { Channels } from './client/channels';
export { type ClientCall, ClientInterceptor } from './client/client-interceptor';
export { type ReflectionClass, reflect } from './client/reflection/reflect';
export type { LookupOptions, ReflectedStub, Reflection } from './client/reflection/reflection';
export type { ChannelSettings } from './client/settings/channel-settings';
export type { Target } from './client/settings/target';
export { type StubClass, type StubOptions, stub } from './client/stub';
export type { Stub } from './client/stub-class';
export { TokenProvider, type TokenRequest } from './client/token-provider';
