/** A value in an Avro union or a Protobuf wrapper. A mapped path may spell out the name, as in error.value, or leave it out. */
export class Branch {
  constructor(
    readonly name: string,
    readonly value: unknown,
  ) {}
}

export const unwrapped = (value: unknown): unknown => (value instanceof Branch ? value.value : value);
