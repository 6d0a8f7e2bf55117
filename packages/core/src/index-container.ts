export { callScoped, inject, injectAll, injectable, singleton } from './container/decorators';
export { type Problem, StartError } from './container/problem';
export { type Provider, type ProviderOptions, type Providers, provide } from './container/provider';
export type { Dependencies, Scope } from './container/recipe';
export { type AbstractClass, type Class, type NamedToken, type Token, type TokenValue, token } from './container/token';
export { CallContext, type CallValues, type Protocol } from './rpc/call-context';
export type { ScopeOptions } from './rpc/job-call';
export { App, type AppDefinition } from './app/app';
export { createApp } from './app/app-runtime';
