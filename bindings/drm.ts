// The entry point decant-audio/drm: @ohos.multimedia.drm by its own names, key stores, and the plugin interface.
/// <reference lib="esnext.disposable" preserve="true" />
export { createFolderKeyStore } from '#drm/store/folder';
export type { CencInfo, CencScheme, EncryptedPacket, Subsample } from '../codec-core/decryptor.js';
export { decryptPackets } from '../drm/cenc/decrypt.js';
export {
  CertificateStatus,
  ContentProtectionLevel,
  DrmErrorCode,
  MediaKeyRequestType,
  MediaKeyType,
  OfflineMediaKeyStatus,
  PreDefinedConfigName,
} from '../drm/enums.js';
export {
  createMediaKeySystem,
  getMediaKeySystems,
  getMediaKeySystemUuid,
  isMediaKeySystemSupported,
  isSameUuid,
  type MediaKeySystemOptions,
  registerKeySystem,
} from '../drm/key-systems.js';
export type { MediaKeySession } from '../drm/media-key-session.js';
export type { MediaKeySystem } from '../drm/media-key-system.js';
export type {
  DecryptModule,
  KeySystemPlugin,
  OfflineLicense,
  OfflineLicenses,
  PluginFactory,
  PluginKeyRequest,
  PluginOfflineSession,
  PluginProvisioning,
  PluginSession,
  PluginSessionHost,
  PluginSystem,
  PluginSystemHost,
} from '../drm/plugin.js';
export type {
  EventInfo,
  KeysInfo,
  MediaKeyRequest,
  MediaKeyStatus,
  MediaKeySystemDescription,
  MediaKeySystemInfo,
  OptionsData,
  ProvisionRequest,
  StatisticKeyValue,
} from '../drm/records.js';
export { createBrowserKeyStore, createMemoryKeyStore, type KeyStore } from '../drm/store/key-store.js';
