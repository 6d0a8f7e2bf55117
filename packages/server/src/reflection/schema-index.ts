import type { DescEnum, DescExtension, DescFile, DescMessage, DescService } from '@bufbuild/protobuf';
import { withImports } from './file-imports';

/** Finds the file that declares a name, among the given files and their imports. */
export class SchemaIndex {
  readonly byName = new Map<string, DescFile>();
  readonly bySymbol = new Map<string, DescFile>();
  /** For each message, the files of its extensions by their numbers. */
  private readonly extensions = new Map<string, Map<number, DescFile>>();

  constructor(files: readonly DescFile[]) {
    // Backwards, so that of two files that declare one name, the first has the last word.
    for (const file of withImports(files).reverse()) {
      this.byName.set(file.proto.name, file);
      for (const desc of [...file.messages, ...file.enums, ...file.extensions, ...file.services]) this.add(desc);
    }
  }

  /** `undefined` if there is no such message. */
  extensionsOf(typeName: string): ReadonlyMap<number, DescFile> | undefined {
    return this.extensions.get(typeName) ?? (this.bySymbol.has(typeName) ? new Map() : undefined);
  }

  private add(desc: DescMessage | DescEnum | DescExtension | DescService): void {
    const { typeName, file } = desc;
    const addMembers = (prefix: string, members: readonly { name: string }[]): void => {
      for (const { name } of members) this.bySymbol.set(prefix + name, file);
    };
    this.bySymbol.set(typeName, file);
    switch (desc.kind) {
      case 'service':
        return addMembers(`${typeName}.`, desc.methods);
      case 'enum':
        // An enum's values are named beside it, not inside it.
        return addMembers(typeName.slice(0, -desc.name.length), desc.values);
      case 'extension': {
        const known = this.extensions.get(desc.extendee.typeName) ?? new Map<number, DescFile>();
        return void this.extensions.set(desc.extendee.typeName, known.set(desc.number, file));
      }
      case 'message':
        // The proto's nested types include the entries of maps, which have no descriptor of their own.
        addMembers(`${typeName}.`, [...desc.fields, ...desc.oneofs, ...desc.proto.nestedType]);
        for (const inner of [...desc.nestedMessages, ...desc.nestedEnums, ...desc.nestedExtensions]) this.add(inner);
    }
  }
}
