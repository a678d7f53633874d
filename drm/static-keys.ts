import { sameBytes, toHex } from '../codec-core/bytes.js';
import type { Decryptor } from '../codec-core/decryptor.js';
import { invalidValue } from '../codec-core/errors.js';
import { decryptCheckedPackets } from './cenc/decrypt.js';
import { fromHex128 } from './encodings.js';

/** A decryptor for keys that are all known beforehand. */
export function decryptorForKeys(keys: Readonly<Record<string, string>>): Decryptor {
  const keysByHexId = readKeyRecord(keys);
  return {
    decrypt: (packets) => decryptCheckedPackets(packets, (keyId) => keysByHexId.get(toHex(keyId))),
    requestKey() {},
    expectsKey: false,
    hasAllKeys: true,
    onChange: () => () => {},
  };
}

/** Errors name an entry by its place and not by its ID, which is the key itself if the two were swapped. */
export function readKeyRecord(keys: Readonly<Record<string, string>>): Map<string, Uint8Array> {
  if (Object.prototype.toString.call(keys) !== '[object Object]') {
    throw invalidValue('keys must be a plain object that maps key IDs to keys, both in hex');
  }
  const keysByHexId = new Map<string, Uint8Array>();
  for (const [index, [idText, keyText]] of Object.entries(keys).entries()) {
    const keyId = fromHex128(idText);
    const key = fromHex128(keyText);
    if (!keyId || !key) {
      throw invalidValue(`The ${keyId ? 'key' : 'key ID'} in entry ${index + 1} of keys must be 32 hex digits`);
    }
    if (!sameBytes(keysByHexId.get(toHex(keyId)) ?? key, key)) {
      throw invalidValue(`Entry ${index + 1} of keys gives another key for the key ID of an earlier one`);
    }
    keysByHexId.set(toHex(keyId), key);
  }
  return keysByHexId;
}
