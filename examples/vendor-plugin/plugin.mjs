// A key system in the style of a vendor's, written against the public interface alone. It shows the shape of a plugin;
// its protocol is made up, and is not a secure one.
import { DecantError } from 'decant-audio';
import { CertificateStatus, ContentProtectionLevel } from 'decant-audio/drm';
import { Device } from './device.mjs';
import { encode } from './protocol.mjs';
import { VendorSession } from './session.mjs';

/** @type {import('decant-audio/drm').KeySystemPlugin} */
export const vendorPlugin = {
  interfaceVersion: 1,
  name: 'com.example.drm',
  uuid: '5e0c7a52-3f4b-4c8e-9d21-6b7a1f0e8c34',
  // Pretended, to show a licence that depends on the level.
  maxProtectionLevel: ContentProtectionLevel.CONTENT_PROTECTION_LEVEL_HW_CRYPTO,
  // The init data is key IDs of 16 bytes, end to end.
  supportsMimeType: (mimeType) => mimeType === 'application/x-example-key-ids',
  instantiate() {
    const device = new Device();
    return { createSystem: (host) => new VendorSystem(device, host) };
  },
};

/** @typedef {import('decant-audio/drm').PluginSystem} PluginSystem */

/** @implements {PluginSystem} */
export class VendorSystem {
  configuration = { vendor: 'Example', version: '1.0', description: 'An example key system', serverUrl: '' };
  licenseCount = 0;

  /**
   * @param {Device} device
   * @param {import('decant-audio/drm').PluginSystemHost} host
   */
  constructor(device, host) {
    this.device = device;
    this.host = host;
  }

  /** @type {import('decant-audio/drm').PluginProvisioning} */
  provisioning = {
    getCertificateStatus: () => this.device.status,
    generateRequest: async () => {
      if (this.device.status === CertificateStatus.CERT_STATUS_PROVISIONED) {
        throw new DecantError('INVALID_STATE', 'The device already has a certificate');
      }
      return { data: encode({ publicKey: await this.device.publicKey() }), defaultURL: this.urlOf('/provision') };
    },
    processResponse: (response) => this.device.install(response),
  };

  /** @type {NonNullable<PluginSystem['configure']>} */
  configure(name, value) {
    if (name !== 'serverUrl') return;
    if (typeof value !== 'string' || !URL.canParse(value)) throw new DecantError('INVALID_VAL', 'serverUrl is no URL');
    this.configuration.serverUrl = value;
  }

  getStatistics() {
    return [{ name: 'licenseCount', value: String(this.licenseCount) }];
  }

  /** @type {PluginSystem['createSession']} */
  createSession(level, host) {
    return new VendorSession(this, level, host);
  }

  /** @param {string} path */
  urlOf(path) {
    const { serverUrl } = this.configuration;
    return serverUrl && new URL(path, serverUrl).href;
  }

  requireCertificate() {
    if (this.device.status === CertificateStatus.CERT_STATUS_PROVISIONED) return this.device.certificate;
    this.host.emit('keySystemRequired', { info: new Uint8Array(), extraInfo: CertificateStatus[this.device.status] });
    throw new DecantError('INVALID_STATE', 'The device needs a certificate; call generateKeySystemRequest');
  }
}
