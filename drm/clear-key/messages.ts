// The JSON messages of W3C Clear Key (Encrypted Media Extensions, section 9.1).
import { damaged } from '../../codec-core/errors.js';
import { fromBase64, fromJson, isJsonObject, toBase64Url, toJsonBytes } from '../encodings.js';

export const KEY_BYTES = 16;
/** Common Encryption's key IDs have 16 bytes, but Clear Key allows others. */
export const MAX_KEY_ID_BYTES = 64;

export type LicenseType = 'temporary' | 'persistent-license';

export interface ContentKey {
  readonly keyId: Uint8Array;
  readonly key: Uint8Array;
}

export interface License {
  readonly keys: readonly ContentKey[];
  readonly type: LicenseType;
}

export const isKeyId = (bytes: Uint8Array | undefined): bytes is Uint8Array =>
  bytes !== undefined && bytes.length > 0 && bytes.length <= MAX_KEY_ID_BYTES;

/** A licence request or, without a type, a release message. */
export function writeKeyIds(keyIds: readonly Uint8Array[], type?: LicenseType): Uint8Array<ArrayBuffer> {
  return toJsonBytes({ kids: keyIds.map(toBase64Url), type });
}

/** Reads `{"kids":[…]}`, or returns nothing if that is not what it is. */
export function readKeyIds(json: string | Uint8Array): Uint8Array[] | undefined {
  const kids = fromJson(json)?.kids;
  if (!Array.isArray(kids) || kids.length === 0) return undefined;
  const keyIds = kids.map(fromBase64);
  return keyIds.every(isKeyId) ? keyIds : undefined;
}

/** Returns nothing unless this is a symmetric JSON Web Key of the right size. */
export function readJsonWebKey(jwk: unknown): ContentKey | undefined {
  if (!isJsonObject(jwk) || jwk.kty !== 'oct') return undefined;
  const keyId = fromBase64(jwk.kid);
  const key = fromBase64(jwk.k);
  return isKeyId(keyId) && key?.length === KEY_BYTES ? { keyId, key } : undefined;
}

export function readLicense(json: Uint8Array): License {
  const { keys: jwks, type = 'temporary' } = fromJson(json) ?? {};
  if (!Array.isArray(jwks)) throw damaged('The licence is not a JSON Web Key set, as in {"keys":[…]}');
  if (type !== 'temporary' && type !== 'persistent-license') {
    throw damaged('The type of the licence must be "temporary" or "persistent-license"');
  }
  const keys = jwks.flatMap((jwk) => readJsonWebKey(jwk) ?? []);
  if (keys.length === 0) {
    throw damaged('The licence has no valid key: one needs "kty":"oct", a "kid", and a "k" of 16 bytes in base64url');
  }
  return { keys, type };
}

export function writeLicense({ keys, type }: License): Uint8Array {
  const jwks = keys.map(({ keyId, key }) => ({ kty: 'oct', kid: toBase64Url(keyId), k: toBase64Url(key) }));
  return toJsonBytes({ keys: jwks, type });
}
