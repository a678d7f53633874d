// The readers return nothing for bad input and never throw: the platform's own errors quote the text, and so the key.
import { fromHex, latin1 } from '../codec-core/bytes.js';

export { fromBase64, fromHex } from '../codec-core/bytes.js';

/** Reads 16 bytes from 32 hex digits in any case, with or without a UUID's dashes or a leading `0x`. */
export function fromHex128(text: unknown): Uint8Array | undefined {
  if (typeof text !== 'string') return undefined;
  const digits = text.trim().replace(/^0x/i, '').replaceAll('-', '');
  return digits.length === 32 ? fromHex(digits) : undefined;
}

/** Without padding. */
export function toBase64Url(bytes: Uint8Array): string {
  return btoa(latin1(bytes)).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function fromJson(json: string | Uint8Array): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(typeof json === 'string' ? json : fromUtf8(json));
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function toJsonBytes(value: JsonObject): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(JSON.stringify(value));
}

export function fromUtf8(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes);
}
