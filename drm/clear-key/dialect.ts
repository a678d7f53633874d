import { toHex } from '../../codec-core/bytes.js';
import { damaged } from '../../codec-core/errors.js';
import type { OfflineLicenses, PluginProvisioning } from '../plugin.js';
import { COMMON_SYSTEM_ID, type InitDataType, keyIdsOfInitData } from './init-data.js';
import { type License, type LicenseType, readKeyIds, readLicense, writeKeyIds } from './messages.js';

const MEDIA_KEY_ID_BYTES = 16;

/** What differs between the names that Clear Key answers to. */
export interface Dialect {
  readonly name: string;
  readonly uuid: string;
  readonly provisioning?: PluginProvisioning;
  /** Whether a licence stays listed, as inactive, after its release is acknowledged. */
  readonly keepsReleasedLicenses: boolean;
  keyIdsOfInitData(type: InitDataType, initData: Uint8Array): Uint8Array[];
  writeRequest(keyIds: readonly Uint8Array[], type: LicenseType): Uint8Array<ArrayBuffer>;
  /** `requestedTypes` are those of the session's requests so far. */
  readResponse(response: Uint8Array, requestedTypes: ReadonlySet<LicenseType>): License;
  newMediaKeyId(license: License, stored: OfflineLicenses): Uint8Array;
  /** Throws unless `response` acknowledges the release of these keys. */
  checkReleaseResponse(response: Uint8Array, keyIds: readonly Uint8Array[]): void;
}

export const W3C_CLEAR_KEY: Dialect = {
  name: 'org.w3.clearkey',
  uuid: COMMON_SYSTEM_ID,
  keepsReleasedLicenses: false,
  keyIdsOfInitData,
  writeRequest: writeKeyIds,

  readResponse(response, requestedTypes) {
    const license = readLicense(response);
    if (requestedTypes.size === 0 || requestedTypes.has(license.type)) return license;
    throw damaged(`The type of the licence is "${license.type}", but "${[...requestedTypes][0]}" was requested`);
  },

  newMediaKeyId: () => crypto.getRandomValues(new Uint8Array(MEDIA_KEY_ID_BYTES)),

  checkReleaseResponse(response, keyIds) {
    const acknowledged = new Set(readKeyIds(response)?.map(toHex));
    if (!keyIds.every((keyId) => acknowledged.has(toHex(keyId)))) {
      throw damaged('The release response must be {"kids":[…]}, listing every key ID of the licence');
    }
  },
};
