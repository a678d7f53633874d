export const NO_BYTES = new Uint8Array(0);

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A copy. Node's `Buffer.slice` would share memory instead. */
export function copyOf(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(bytes);
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let byteOffset = 0;
  for (const part of parts) {
    joined.set(part, byteOffset);
    byteOffset += part.length;
  }
  return joined;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a === b || (a.length === b.length && a.every((byte, index) => byte === b[index]));
}

/** Whether the bytes at `byteOffset` spell `text`, one character a byte. */
export function hasText(bytes: Uint8Array, byteOffset: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    if (bytes[byteOffset + index] !== text.charCodeAt(index)) return false;
  }
  return true;
}

/** The bytes as text, one character a byte. */
export function latin1(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

export function fromLatin1(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

export function toHex(bytes: Uint8Array): string {
  let hex = '';
  for (const byte of bytes) hex += byte.toString(16).padStart(2, '0');
  return hex;
}

/** 16 bytes, in hex with dashes. */
export function toUuid(bytes: Uint8Array): string {
  return toHex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** Undefined for bad input. It never throws, as an error might quote a key. */
export function fromHex(text: string): Uint8Array | undefined {
  if (!/^(?:[0-9a-f]{2})+$/i.test(text)) return undefined;
  return Uint8Array.from({ length: text.length / 2 }, (_, at) => Number.parseInt(text.slice(2 * at, 2 * at + 2), 16));
}

/** Reads base64 or base64url, padded or not. Like `fromHex`, it never throws. */
export function fromBase64(text: unknown): Uint8Array | undefined {
  if (typeof text !== 'string') return undefined;
  try {
    const letters = atob(text.replaceAll('-', '+').replaceAll('_', '/'));
    return new Uint8Array(letters.length).map((_, index) => letters.charCodeAt(index));
  } catch {
    return undefined;
  }
}

export function bigEndianAt(bytes: Uint8Array, at: number, byteCount: number): number {
  let value = 0;
  for (let index = at; index < at + byteCount; index++) value = value * 256 + bytes[index];
  return value;
}
