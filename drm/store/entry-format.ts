// The stored form of a licence, which docs/drm.md specifies. Every version ever written must stay readable.
import { zlibCrc32 } from '../../codec-core/crc.js';
import { LIMITS } from '../../codec-core/limits.js';
import { fromBase64, fromJson, toBase64Url } from '../encodings.js';
import { drmError } from '../failures.js';
import type { OfflineLicense } from '../plugin.js';

const FORMAT = 'decant-license';
const VERSION = 1;

/** Room for the largest licence in base64. */
export const MAX_ENTRY_BYTES = 2 * LIMITS.licenseBytes;

/** Whose licence an entry is. Both are in lowercase hex. */
export interface EntryAddress {
  readonly keySystem: string;
  readonly mediaKeyId: string;
}

export function writeEntry({ keySystem, mediaKeyId }: EntryAddress, license: OfflineLicense): string {
  const { released } = license;
  const expiresAtMs = license.expiresAtMs ?? null;
  const data = toBase64Url(license.data);
  const crc32 = checksumOf([keySystem, mediaKeyId, released, expiresAtMs, data]);
  const entry = { format: FORMAT, version: VERSION, keySystem, mediaKeyId, released, expiresAtMs, data, crc32 };
  return `${JSON.stringify(entry, undefined, 2)}\n`;
}

export function readEntry({ keySystem, mediaKeyId }: EntryAddress, text: string): OfflineLicense {
  const fields = text.length <= MAX_ENTRY_BYTES ? fromJson(text.trimStart()) : undefined;
  const { format, version, released, expiresAtMs, data, crc32 } = fields ?? {};
  if (format === FORMAT && typeof version === 'number' && version > VERSION) {
    throw drmError('UNSUPPORT', `The stored licence ${mediaKeyId} has format version ${version}; upgrade Decant`);
  }
  const bytes = fromBase64(data);
  const isWellFormed =
    format === FORMAT &&
    version === VERSION &&
    typeof released === 'boolean' &&
    (expiresAtMs === null || typeof expiresAtMs === 'number') &&
    bytes !== undefined;
  // The address is the one asked for, so an entry under another's name fails too.
  if (!isWellFormed || crc32 !== checksumOf([keySystem, mediaKeyId, released, expiresAtMs, data])) {
    throw drmError('INPUT_DATA_ERROR', `The stored licence ${mediaKeyId} is damaged; clear it and request a new one`);
  }
  return { data: bytes, released, expiresAtMs: expiresAtMs ?? undefined };
}

/** zlib's CRC-32 of the fields as a JSON array. Without it a damaged key would show only as undecodable audio. */
function checksumOf(fields: readonly unknown[]): string {
  const bytes = new TextEncoder().encode(JSON.stringify(fields));
  return zlibCrc32(bytes).toString(16).padStart(8, '0');
}
