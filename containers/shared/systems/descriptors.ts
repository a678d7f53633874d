// The descriptors in the maps of transport and program streams: ISO/IEC 13818-1, 2.6.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { latin1, NO_BYTES } from '../../../codec-core/bytes.js';

export interface Descriptor {
  readonly tag: number;
  readonly body: Uint8Array;
}

const REGISTRATION_TAG = 0x05;
const LANGUAGE_TAG = 0x0a;

/** Reads a list that begins with its length. */
export function readDescriptors(cursor: ByteCursor): Descriptor[] {
  const list = new ByteCursor(cursor.bytes(cursor.u16() & 0xfff), 'A descriptor');
  const descriptors: Descriptor[] = [];
  while (list.remainingBytes >= 2) {
    descriptors.push({ tag: list.u8(), body: list.bytes(Math.min(list.u8(), list.remainingBytes)) });
  }
  return descriptors;
}

export function bodyOf(descriptors: readonly Descriptor[], wantedTag: number): Uint8Array | undefined {
  return descriptors.find(({ tag }) => tag === wantedTag)?.body;
}

export function registrationsOf(descriptors: readonly Descriptor[]): string[] {
  return descriptors.filter(({ tag }) => tag === REGISTRATION_TAG).map(({ body }) => latin1(body.subarray(0, 4)));
}

export function languageOf(descriptors: readonly Descriptor[]): string | undefined {
  const code = latin1(bodyOf(descriptors, LANGUAGE_TAG)?.subarray(0, 3) ?? NO_BYTES);
  return /^[a-z]{3}$/i.test(code) && code !== 'und' ? code.toLowerCase() : undefined;
}
