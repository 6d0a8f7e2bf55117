export { type Codec, CodecError, codecFor } from './rpc/codec/codec';
