import { toHex } from '../../codec-core/bytes.js';
import { decryptCheckedPackets } from '../cenc/decrypt.js';
import { MediaKeyRequestType, MediaKeyType } from '../enums.js';
import type {
  DecryptModule,
  OfflineLicense,
  OfflineLicenses,
  PluginKeyRequest,
  PluginOfflineSession,
  PluginSession,
  PluginSessionHost,
} from '../plugin.js';
import type { KeysInfo, MediaKeyRequest, MediaKeyStatus } from '../records.js';
import type { Dialect } from './dialect.js';
import { INIT_DATA_TYPES } from './init-data.js';
import { KeyRing } from './key-ring.js';
import { type LicenseType, readKeyIds, readLicense, writeKeyIds, writeLicense } from './messages.js';

/** The source of keys that are not stored. Those that are have their media key ID in hex. */
const TEMPORARY = 'temporary';

/** A stored licence is a JSON Web Key set until it is released, and then its release message, which has no keys. */
function keyIdsOfStored({ data }: OfflineLicense): Uint8Array[] {
  return readKeyIds(data) ?? readLicense(data).keys.map(({ keyId }) => keyId);
}

export class ClearKeySession implements PluginSession {
  private readonly keyRing = new KeyRing();
  private readonly requestedTypes = new Set<LicenseType>();

  constructor(
    private readonly dialect: Dialect,
    private readonly stored: OfflineLicenses,
    private readonly host: PluginSessionHost,
  ) {}

  readonly decryptModule: DecryptModule = {
    decrypt: (packets) => decryptCheckedPackets(packets, (keyId) => this.keyRing.keyFor(keyId)),
  };

  readonly offline: PluginOfflineSession = {
    restore: (mediaKeyId, { data }) => {
      this.keyRing.add(readLicense(data).keys, toHex(mediaKeyId));
      this.announceKeys(true);
    },
    generateReleaseRequest: (mediaKeyId, license) => {
      const request = writeKeyIds(keyIdsOfStored(license));
      this.stored.set(mediaKeyId, { data: request, released: true });
      return request;
    },
    processReleaseResponse: (mediaKeyId, license, response) => {
      this.dialect.checkReleaseResponse(response, keyIdsOfStored(license));
      if (!this.dialect.keepsReleasedLicenses) this.stored.delete(mediaKeyId);
    },
    unload: (mediaKeyId) => {
      if (this.keyRing.withdraw(toHex(mediaKeyId))) this.announceKeys(false);
    },
  };

  generateKeyRequest({ mimeType, initData, mediaKeyType }: PluginKeyRequest): MediaKeyRequest {
    const keyIds = this.dialect.keyIdsOfInitData(INIT_DATA_TYPES.get(mimeType) ?? 'cenc', initData);
    const distinctIds = [...new Map(keyIds.map((keyId) => [toHex(keyId), keyId])).values()];
    const type = mediaKeyType === MediaKeyType.MEDIA_KEY_TYPE_OFFLINE ? 'persistent-license' : 'temporary';
    this.requestedTypes.add(type);
    return {
      mediaKeyRequestType: MediaKeyRequestType.MEDIA_KEY_REQUEST_TYPE_INITIAL,
      data: this.dialect.writeRequest(distinctIds, type),
      defaultURL: '',
    };
  }

  processKeyResponse(response: Uint8Array): Uint8Array {
    const license = this.dialect.readResponse(response, this.requestedTypes);
    const mediaKeyId = this.dialect.newMediaKeyId(license, this.stored);
    const isPersistent = license.type === 'persistent-license';
    if (isPersistent) this.stored.set(mediaKeyId, { data: writeLicense(license), released: false });
    this.keyRing.add(license.keys, isPersistent ? toHex(mediaKeyId) : TEMPORARY);
    this.announceKeys(true);
    return mediaKeyId;
  }

  checkKeyStatus(): MediaKeyStatus[] {
    return this.keyRing.keyIds().map((keyId) => ({ name: toHex(keyId), value: 'USABLE' }));
  }

  clearKeys(): void {
    if (this.keyRing.withdraw()) this.announceKeys(false);
  }

  destroy(): void {
    this.keyRing.withdraw();
  }

  private announceKeys(newKeyAvailable: boolean): void {
    const keysInfo = this.keyRing.keyIds().map((keyId): KeysInfo => ({ keyId, value: 'USABLE' }));
    this.host.emit('keysChange', keysInfo, newKeyAvailable);
  }
}
