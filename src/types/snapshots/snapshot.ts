import { describeValue } from '../../base/describe.js';
import { ValueError } from '../../base/errors.js';
import { type TypeLike, toRecordType } from '../t.js';
import type { Type } from '../type.js';
import { type Compatibility, resolveCompatibility } from './compatibility.js';
import { invalidSnapshot, type TypeJson, typeFromJson, typeToJson } from './type-json.js';

/** Rises when the JSON or the bytes of any type change. Every earlier version must stay readable. */
const VERSION = 1;

export interface SnapshotJson {
  readonly version: number;
  readonly type: TypeJson;
}

/** Says how some stored bytes were written. */
export class SerializerSnapshot {
  /** `serializerOf(snapshot.type)` reads those bytes. */
  readonly type: Type;

  /** @internal */
  constructor(type: Type) {
    this.type = type;
  }

  /** Takes what `toJSON` gave, or `JSON.parse` made of it. */
  static fromJSON(json: unknown): SerializerSnapshot {
    const { version, type } = (json ?? {}) as Partial<SnapshotJson>;
    if (version === VERSION) return new SerializerSnapshot(typeFromJson(type));
    if (typeof version !== 'number' || !(version > VERSION)) {
      throw invalidSnapshot(`its version is ${describeValue(version)}`);
    }
    throw new ValueError(
      `This serializer snapshot has version ${version}, and this Millrace reads up to ${VERSION}. Upgrade Millrace.`,
    );
  }

  toJSON(): SnapshotJson {
    return { version: VERSION, type: typeToJson(this.type) };
  }

  /** Whether the serializer of `type` can take over the stored bytes. */
  resolveCompatibility(type: TypeLike): Compatibility {
    return resolveCompatibility(this.type, toRecordType('The type of resolveCompatibility', type));
  }
}
