export { type Codec, CodecError, codecFor } from './rpc/codec/codec';
export { DecodeBudget, DecodeCostError } from './rpc/codec/decode-budget';
export { weighJson, weighJsonText } from './rpc/codec/weigh-json';
