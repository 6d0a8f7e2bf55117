import { type FileRegistry, create, createFileRegistry } from '@bufbuild/protobuf';
import * as wkt from '@bufbuild/protobuf/wkt';

// Each after those that it imports.
const FILES = [
  wkt.file_google_protobuf_any,
  wkt.file_google_protobuf_duration,
  wkt.file_google_protobuf_empty,
  wkt.file_google_protobuf_field_mask,
  wkt.file_google_protobuf_struct,
  wkt.file_google_protobuf_timestamp,
  wkt.file_google_protobuf_wrappers,
  wkt.file_google_protobuf_source_context,
  wkt.file_google_protobuf_type,
  wkt.file_google_protobuf_api,
  wkt.file_google_protobuf_descriptor,
];

/** Used in place of a server's own: some leave them out, and their JSON forms rely on their exact fields. */
export const wellKnown: FileRegistry = createFileRegistry(
  create(wkt.FileDescriptorSetSchema, { file: FILES.map(({ proto }) => proto) }),
);
