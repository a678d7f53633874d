import { ContentProtectionLevel } from '../enums.js';
import type { KeySystemPlugin, PluginFactory } from '../plugin.js';
import type { Dialect } from './dialect.js';
import { INIT_DATA_TYPES } from './init-data.js';
import { ClearKeySession } from './session.js';

export function clearKeyPlugin(dialect: Dialect): KeySystemPlugin {
  return {
    interfaceVersion: 1,
    name: dialect.name,
    uuid: dialect.uuid,
    maxProtectionLevel: ContentProtectionLevel.CONTENT_PROTECTION_LEVEL_SW_CRYPTO,
    supportsMimeType: (mimeType) => INIT_DATA_TYPES.has(mimeType),
    instantiate: () => clearKeyFactory(dialect),
  };
}

function clearKeyFactory(dialect: Dialect): PluginFactory {
  const configuration = {
    vendor: 'Decant',
    version: '1',
    description: 'W3C Clear Key, in software',
    algorithms: 'AES-128-CTR,AES-128-CBC,SM4-CTR,SM4-CBC',
    // Random, so that it identifies nobody.
    deviceUniqueId: crypto.getRandomValues(new Uint8Array(16)),
  };
  return {
    createSystem: ({ offlineLicenses }) => ({
      configuration,
      provisioning: dialect.provisioning,
      createSession: (_level, host) => new ClearKeySession(dialect, offlineLicenses, host),
    }),
  };
}
