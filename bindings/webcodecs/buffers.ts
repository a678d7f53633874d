import { copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { hasTag } from './idl.js';

/** A buffer, shared or not, or any view of one. */
export type Bytes = ArrayBufferLike | ArrayBufferView;

/** Node 20 has no `detached`, but refuses to make a view of such a buffer. */
export function isDetached(source: Bytes): boolean {
  const buffer = ArrayBuffer.isView(source) ? source.buffer : source;
  if (buffer.byteLength > 0) return false;
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}

export function toBufferSource(value: unknown, name: string): Bytes {
  if (ArrayBuffer.isView(value) || hasTag(value, 'ArrayBuffer') || hasTag(value, 'SharedArrayBuffer')) {
    return value as Bytes;
  }
  throw new TypeError(`${name} must be an ArrayBuffer, a typed array or a DataView`);
}

/** A view of the same memory. A detached buffer has no bytes. */
export function toBytes(value: unknown, name: string): Uint8Array {
  const source = toBufferSource(value, name);
  if (isDetached(source)) return NO_BYTES;
  if (!ArrayBuffer.isView(source)) return new Uint8Array(source);
  return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
}

export function toBufferList(value: unknown, name: string): ArrayBuffer[] {
  const isIterable = Object(value) === value && Symbol.iterator in (value as object);
  const items = isIterable ? [...(value as Iterable<unknown>)] : undefined;
  if (items?.every((item) => hasTag(item, 'ArrayBuffer'))) return items as ArrayBuffer[];
  throw new TypeError(`${name} must be a list of ArrayBuffers`);
}

/**
 * Detaches the buffers of `transfer`, and returns `bytes` where the caller can no longer change them: moved if their
 * buffer is among those, else copied. The result begins at a multiple of `alignmentBytes`.
 */
export function takeBytes(bytes: Uint8Array, transfer: ArrayBuffer[] = [], alignmentBytes = 1): Uint8Array {
  if (transfer.length === 0) return copyOf(bytes);
  if (new Set(transfer).size < transfer.length)
    throw new DOMException('transfer lists a buffer twice', 'DataCloneError');
  if (transfer.some(isDetached)) throw new DOMException('transfer lists a detached buffer', 'DataCloneError');
  if (transfer.includes(bytes.buffer as ArrayBuffer) && bytes.byteOffset % alignmentBytes === 0) {
    return structuredClone(bytes, { transfer });
  }
  const copy = copyOf(bytes);
  structuredClone(transfer, { transfer });
  return copy;
}
