import protobuf from "protobufjs";
import descriptors from "protobufjs/ext/descriptor/index.js";

export interface FieldType {
  name: string;
  /** A scalar's name, or that of a message or an enum as the schema spells it. */
  type: string;
  isRepeated: boolean;
  /** A plain proto3 field leaves 0 off the wire, so there its absence may be 0. An `optional` one stays missing. */
  hasDefault: boolean;
}

export interface MessageType {
  fullName: string;
  fields: Map<number, FieldType>;
  nested: MessageType[];
  isMapEntry: boolean;
}

export type EnumNames = Record<number, string>;

/** The parts of google.protobuf.FileDescriptorProto and DescriptorProto that are read. */
interface Descriptor {
  name: string;
  package: string;
  syntax: string;
  messageType?: Descriptor[];
  nestedType: Descriptor[];
  enumType: { name: string; value: { name: string; number: number }[] }[];
  field: { name: string; number: number; label: number; type: number; typeName: string; proto3Optional: boolean }[];
  options: { mapEntry: boolean } | null;
}

/** By their numbers in a descriptor. */
const SCALARS =
  "- double float int64 uint64 int32 fixed64 fixed32 bool string group message bytes uint32 enum sfixed32 sfixed64 sint32 sint64".split(
    " ",
  );
const REPEATED = 3;
const WELL_KNOWN = ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"];

/** The types of some Protobuf files, each given as text or as a descriptor in base64. */
export class ProtobufSchema {
  /** The last file's messages, in their order. */
  readonly topLevel: MessageType[];
  private readonly types = new Map<string, MessageType | EnumNames>();
  private readonly resolved = new Map<FieldType, MessageType | EnumNames | undefined>();

  constructor(files: string[]) {
    for (const name of WELL_KNOWN) {
      const root = protobuf.Root.fromJSON(protobuf.common.get(`google/protobuf/${name}.proto`) ?? {});
      this.addParsed(root, true);
    }
    this.topLevel = files.map((file) => this.addFile(file))[files.length - 1];
  }

  /** A field's message or enum, looked for from its own scope outwards. */
  typeOf(field: FieldType, { fullName }: MessageType): MessageType | EnumNames | undefined {
    if (!this.resolved.has(field)) {
      const scopes = fullName.split(".").map((_, i, parts) => parts.slice(0, parts.length - i).join("."));
      const names = field.type[0] === "." ? [field.type] : scopes.map((scope) => `${scope}.${field.type}`);
      this.resolved.set(field, names.map((name) => this.types.get(name)).find(Boolean));
    }
    return this.resolved.get(field);
  }

  private addFile(text: string): MessageType[] {
    if (/^[\w+/=\r\n-]+$/.test(text)) {
      const file = descriptors.FileDescriptorProto.decode(Buffer.from(text, "base64")) as unknown as Descriptor;
      return this.addDescribed(file, file.package && `.${file.package}`, file.syntax === "proto3");
    }
    const { root } = protobuf.parse(text, new protobuf.Root(), { keepCase: true });
    return this.addParsed(root, /syntax\s*=\s*["']proto3/.test(text));
  }

  private add(fullName: string, fields: [number, FieldType][], nested: MessageType[], isMapEntry = false): MessageType {
    const type = { fullName, fields: new Map(fields), nested, isMapEntry };
    this.types.set(fullName, type);
    return type;
  }

  private addParsed(scope: protobuf.NamespaceBase, isProto3: boolean): MessageType[] {
    return scope.nestedArray.flatMap((item) => {
      if (item instanceof protobuf.Enum) this.types.set(item.fullName, item.valuesById);
      if (!(item instanceof protobuf.Type))
        return item instanceof protobuf.Namespace ? this.addParsed(item, isProto3) : [];
      const fields = item.fieldsArray.map((field): [number, FieldType] => {
        const { id, name, type, repeated, partOf } = field;
        if (!(field instanceof protobuf.MapField))
          return [id, { name, type, isRepeated: repeated, hasDefault: isProto3 && !partOf }];
        const part = (name: string, type: string): FieldType => ({ name, type, isRepeated: false, hasDefault: true });
        const entry = `${item.fullName}.${name} entry`;
        this.add(
          entry,
          [
            [1, part("key", field.keyType)],
            [2, part("value", type)],
          ],
          [],
          true,
        );
        return [id, { name, type: entry, isRepeated: true, hasDefault: false }];
      });
      return this.add(item.fullName, fields, this.addParsed(item, isProto3));
    });
  }

  private addDescribed(parent: Descriptor, scope: string, isProto3: boolean): MessageType[] {
    for (const { name, value } of parent.enumType)
      this.types.set(`${scope}.${name}`, Object.fromEntries(value.map(({ name, number }) => [number, name]).reverse()));
    const types = (parent.messageType ?? parent.nestedType).map((message) => {
      const fields = message.field.map((field): [number, FieldType] => [
        field.number,
        {
          name: field.name,
          type: field.typeName || SCALARS[field.type],
          isRepeated: field.label === REPEATED,
          hasDefault: isProto3 && !field.proto3Optional && !Object.hasOwn(field, "oneofIndex"),
        },
      ]);
      const fullName = `${scope}.${message.name}`;
      return this.add(fullName, fields, this.addDescribed(message, fullName, isProto3), message.options?.mapEntry);
    });
    return types.filter(({ isMapEntry }) => !isMapEntry);
  }
}
