import { loadPackageDefinition } from '@grpc/grpc-js';
import type { GrpcObject, ServiceClientConstructor } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { PROTO_PATH } from './work';

/** With the options of gRPC's Node tutorial. */
export function loadBenchService(): ServiceClientConstructor {
  const definition = loadSync(PROTO_PATH, {
    keepCase: true,
    longs: String,
    enums: String,
    defaults: true,
    oneofs: true,
  });
  return (loadPackageDefinition(definition).bench as GrpcObject).BenchService as ServiceClientConstructor;
}
