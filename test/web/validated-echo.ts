import { clone, create, createFileRegistry, setExtension } from '@bufbuild/protobuf';
import { FieldOptionsSchema, FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import * as rules from '@bufbuild/protovalidate/gen/buf/validate/validate_pb.js';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { RestEchoService } from '../gen/grpc_di/test/v1/rest_pb';
import { answering } from '../server/harness';
import { servicerOf } from './rest-harness';

/** Servicers of EchoService and its REST twin, for which a Note's text may have three characters at most. */
export function validatedEcho() {
  const echo = clone(FileDescriptorProtoSchema, EchoService.file.proto);
  const options = (echo.messageType[0].field[0].options = create(FieldOptionsSchema));
  setExtension(
    options,
    rules.field,
    create(rules.FieldRulesSchema, { type: { case: 'string', value: { maxLen: 3n } } }),
  );
  const files = new Set([RestEchoService.file]);
  for (const { dependencies } of files) for (const file of dependencies) files.add(file);
  const protos = [echo, ...[...files].map(({ proto }) => proto)];
  const rest = clone(FileDescriptorProtoSchema, RestEchoService.file.proto);
  const registry = createFileRegistry(rest, (name) => protos.find((proto) => proto.name === name));
  const handlers = answering((note) => note);
  return [EchoService, RestEchoService].map(({ typeName }) => servicerOf(registry.getService(typeName)!, handlers));
}
