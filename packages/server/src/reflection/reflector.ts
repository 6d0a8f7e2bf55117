import { type DescFile, type DescService, type MessageInitShape, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { Status } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import type { ReflectionV1 } from '@grpc-di/core/internal';
import { withImports } from './file-imports';
import { SchemaIndex } from './schema-index';

type Method = typeof ReflectionV1.method.serverReflectionInfo;
export type Question = NonNullable<MessageInitShape<Method['input']>['messageRequest']>;
export type Answer = NonNullable<MessageInitShape<Method['output']>['messageResponse']>;

/** Answers the questions of the reflection protocol about a server's services. */
export class Reflector {
  private readonly index: SchemaIndex;
  private readonly encoded = new Map<DescFile, Uint8Array>();

  constructor(private readonly services: readonly DescService[]) {
    // With the standard error details, which no service imports, so that tools can print them.
    this.index = new SchemaIndex([...services.map(({ file }) => file), BadRequestSchema.file]);
  }

  /** `sent` holds the files that this caller has had, which are not sent again unless it asks for them. */
  answer(question: Question, sent: Set<string>): Answer {
    const { index } = this;
    switch (question.case) {
      case 'listServices':
        return {
          case: 'listServicesResponse',
          value: { service: this.services.map(({ typeName }) => ({ name: typeName })) },
        };
      case 'fileByFilename':
        return this.files(index.byName.get(question.value), sent) ?? notFound('file');
      case 'fileContainingSymbol':
        return this.files(index.bySymbol.get(question.value), sent) ?? notFound('symbol');
      case 'fileContainingExtension': {
        const { containingType = '', extensionNumber = 0 } = question.value;
        return this.files(index.extensionsOf(containingType)?.get(extensionNumber), sent) ?? notFound('extension');
      }
      case 'allExtensionNumbersOfType': {
        const extensions = index.extensionsOf(question.value);
        if (!extensions) return notFound('type');
        const extensionNumber = [...extensions.keys()].sort((a, b) => a - b);
        return { case: 'allExtensionNumbersResponse', value: { baseTypeName: question.value, extensionNumber } };
      }
      default:
        return refusal(Status.INVALID_ARGUMENT, 'The request asks for nothing that this server knows of');
    }
  }

  private files(wanted: DescFile | undefined, sent: Set<string>): Answer | undefined {
    if (!wanted) return undefined;
    const files = withImports([wanted]).filter((file) => file === wanted || !sent.has(file.proto.name));
    for (const file of files) sent.add(file.proto.name);
    return { case: 'fileDescriptorResponse', value: { fileDescriptorProto: files.map((file) => this.encode(file)) } };
  }

  private encode(file: DescFile): Uint8Array {
    const bytes = this.encoded.get(file) ?? toBinary(FileDescriptorProtoSchema, file.proto);
    this.encoded.set(file, bytes);
    return bytes;
  }
}

function notFound(kind: string): Answer {
  return refusal(Status.NOT_FOUND, `The server has no such ${kind}`);
}

function refusal(errorCode: Status, errorMessage: string): Answer {
  return { case: 'errorResponse', value: { errorCode, errorMessage } };
}
