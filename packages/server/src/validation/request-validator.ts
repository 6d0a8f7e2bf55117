import { type DescMessage, type Message, create, createRegistry } from '@bufbuild/protobuf';
import { pathToString } from '@bufbuild/protobuf/reflect';
import type { Validator, Violation } from '@bufbuild/protovalidate';
import { RpcError, StartError, Status } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { withImports } from '../reflection/file-imports';
import type { Protovalidate } from './load-protovalidate';
import { messagesWithRules } from './rules';

// A path may hold a map key of the caller's, at any length.
const MAX_TEXT_LENGTH = 256;
const BYTES_AROUND_VIOLATION = 12;
// Newer versions of the library stop looking at this many, which bounds the memory that one request can take.
const MAX_VIOLATIONS = 5000;

interface FieldViolation {
  field: string;
  description: string;
  reason: string;
}

/** Checks requests with protovalidate. */
export class RequestValidator {
  private readonly validator: Validator;

  constructor(
    { createValidator }: Protovalidate,
    schemas: readonly DescMessage[],
    private readonly maxMetadataBytes: number,
  ) {
    // Predefined rules are extensions, which are found only through a registry.
    const registry = createRegistry(...withImports(schemas.map(({ file }) => file)));
    const options = { registry, maxViolations: MAX_VIOLATIONS };
    this.validator = createValidator(options);
    // This compiles the rules, so that the first caller does not wait, and shows the mistakes that an empty message can.
    const problems = messagesWithRules(schemas).flatMap((schema) => {
      const { error } = this.validator.validate(schema, create(schema));
      if (error?.name !== 'CompilationError') return [];
      const message = `The buf.validate rules of ${schema.typeName} do not compile: ${error.message}`;
      return { message, fix: `Correct ${schema.file.proto.name}, and generate the code again. buf lint checks rules.` };
    });
    if (problems.length > 0) throw new StartError(problems);
  }

  /** INVALID_ARGUMENT for a request that breaks a rule. Any other error is the rule's own fault. */
  check(schema: DescMessage, request: Message): Error | undefined {
    const result = this.validator.validate(schema, request);
    return result.kind === 'invalid' ? this.refusal(result.violations) : result.error;
  }

  private refusal(violations: readonly Violation[]): RpcError {
    const fieldViolations: FieldViolation[] = [];
    // Details that overflow the trailers would be lost whole. Base64 adds a third, and the message is sent twice.
    let room = this.maxMetadataBytes / 3;
    for (const { field, message, ruleId } of violations) {
      const violation = { field: short(pathToString(field)), description: short(message), reason: short(ruleId) };
      room -= Buffer.byteLength(Object.values(violation).join('')) + BYTES_AROUND_VIOLATION;
      if (room < 0 && fieldViolations.length > 0) break;
      fieldViolations.push(violation);
    }
    const [{ field, description, reason }] = fieldViolations as [FieldViolation];
    const others = violations.length < MAX_VIOLATIONS ? violations.length - 1 : `at least ${MAX_VIOLATIONS - 1}`;
    const more = others ? ` (and ${others} more)` : '';
    return new RpcError(Status.INVALID_ARGUMENT, `${field && `${field}: `}${description || reason}${more}`, {
      details: [{ schema: BadRequestSchema, value: { fieldViolations } }],
    });
  }
}

function short(text: string): string {
  return text.length <= MAX_TEXT_LENGTH ? text : `${text.slice(0, MAX_TEXT_LENGTH).replace(/[\uD800-\uDBFF]$/, '')}...`;
}
