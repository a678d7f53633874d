// Clear Key under the name of OpenHarmony's demonstration plugin, with the messages that its samples send and expect.
import { copyOf, latin1, sameBytes } from '../../codec-core/bytes.js';
import { damaged } from '../../codec-core/errors.js';
import { fromBase64, fromUtf8, toJsonBytes } from '../encodings.js';
import { CertificateStatus } from '../enums.js';
import type { OfflineLicenses } from '../plugin.js';
import { type Dialect, W3C_CLEAR_KEY } from './dialect.js';
import { keyIdsOfInitData, readUncheckedPsshBox } from './init-data.js';
import { type ContentKey, isKeyId, KEY_BYTES, type License, readKeyIds, writeLicense } from './messages.js';

export const CLEARPLAY: Dialect = {
  name: 'com.clearplay.drm',
  uuid: '47a10ff0ca3c49c69c12a764ffde091f',
  keepsReleasedLicenses: true,

  // There is no certificate, but the samples go through the exchange.
  provisioning: {
    getCertificateStatus: () => CertificateStatus.CERT_STATUS_PROVISIONED,
    generateRequest: () => ({ data: toJsonBytes({ signedRequest: 'KEYREQUESTTYPE_DOWNLOADCERT' }), defaultURL: '' }),
    processResponse() {},
  },

  keyIdsOfInitData(type, initData) {
    try {
      return keyIdsOfInitData(type, initData);
    } catch (error) {
      const keyIds = type === 'cenc' ? keyIdsOfLooseBox(initData) : [];
      if (keyIds.length === 0) throw error;
      return keyIds;
    }
  },

  writeRequest: (keyIds, type) => toJsonBytes({ kids: keyIds.map((keyId) => btoa(latin1(keyId))), type }),

  readResponse(response, requestedTypes) {
    const text = fromUtf8(response).trim();
    return text.startsWith('{') ? W3C_CLEAR_KEY.readResponse(response, requestedTypes) : readLicenseText(text);
  },

  /** The last key ID, unless storing under it would replace a licence that is still of use. */
  newMediaKeyId(license, stored) {
    const { keyId } = license.keys[license.keys.length - 1];
    const isTaken = license.type === 'persistent-license' && holdsOtherLicense(stored, keyId, license);
    return isTaken ? W3C_CLEAR_KEY.newMediaKeyId(license, stored) : copyOf(keyId);
  },

  /** Any response will do. */
  checkReleaseResponse() {},
};

/** clearplay's boxes may have any size and type, and in version 0 hold a `kids` array as text. */
function keyIdsOfLooseBox(initData: Uint8Array): Uint8Array[] {
  const kids = /"kids"\s*:\s*\[[^[\]]*\]/.exec(latin1(initData));
  return kids ? (readKeyIds(`{${kids[0]}}`) ?? []) : readUncheckedPsshBox(initData).keyIds;
}

/** Entries between commas, each a digit (0 online, 1 offline), a key ID in base64, a colon, and a key in base64. */
function readLicenseText(text: string): License {
  const entries = text.split(',').flatMap((entry) => entry.trim() || []);
  if (entries.length === 0) throw damaged('The licence holds no key');
  const keys = entries.map(readLicenseEntry);
  if (entries.some((entry) => entry[0] !== entries[0][0])) throw damaged('The licence mixes online and offline keys');
  return { keys, type: entries[0][0] === '1' ? 'persistent-license' : 'temporary' };
}

function readLicenseEntry(entry: string, index: number): ContentKey {
  const [, idText, keyText] = /^[01]([^:]+):(.+)$/.exec(entry) ?? [];
  const keyId = fromBase64(idText);
  const key = fromBase64(keyText);
  if (isKeyId(keyId) && key?.length === KEY_BYTES) return { keyId, key };
  throw damaged(`Entry ${index + 1} of the licence must be 0 or 1, a key ID, a colon and a 16-byte key, in base64`);
}

function holdsOtherLicense(stored: OfflineLicenses, mediaKeyId: Uint8Array, license: License): boolean {
  try {
    const existing = stored.get(mediaKeyId);
    return existing !== undefined && !existing.released && !sameBytes(existing.data, writeLicense(license));
  } catch {
    // Unreadable now, or written by a later version: not ours to replace.
    return true;
  }
}
