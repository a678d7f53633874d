import { NO_BYTES } from '../../codec-core/bytes.js';

/** Unlike `instanceof`, this also knows the objects of other frames and VM contexts. */
function classOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

export function hasMethod<Kind>(value: unknown, name: keyof Kind | string): value is Kind {
  return typeof value === 'object' && value !== null && typeof Reflect.get(value, name) === 'function';
}

/** A plain view of `value`, if it holds bytes. Arrays of wider numbers do not count: they are likely to be PCM. */
export function asBytes(value: unknown): Uint8Array | undefined {
  // A buffer that was transferred away has no length and cannot be viewed.
  if (ArrayBuffer.isView(value)) {
    if ('BYTES_PER_ELEMENT' in value && value.BYTES_PER_ELEMENT !== 1) return undefined;
    return value.buffer.byteLength ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : NO_BYTES;
  }
  if (!classOf(value).endsWith('ArrayBuffer')) return undefined;
  const buffer = value as ArrayBufferLike;
  return buffer.byteLength ? new Uint8Array(buffer) : NO_BYTES;
}

/** Names the kind of a wrong argument without showing its content. */
export function describeValue(value: unknown): string {
  return value === null || value === undefined ? String(value) : `a value of type ${classOf(value)}`;
}
