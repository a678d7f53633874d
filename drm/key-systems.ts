import { printable } from '../codec-core/errors.js';
import { check, checkLevel, checkMimeType, checkName } from './arguments.js';
import { CLEARPLAY } from './clear-key/clearplay.js';
import { W3C_CLEAR_KEY } from './clear-key/dialect.js';
import { clearKeyPlugin } from './clear-key/plugin.js';
import type { ContentProtectionLevel } from './enums.js';
import { drmError } from './failures.js';
import { MediaKeySystem } from './media-key-system.js';
import type { KeySystemPlugin } from './plugin.js';
import type { MediaKeySystemDescription } from './records.js';
import { RegisteredPlugin } from './registered-plugin.js';
import { createMemoryKeyStore, isKeyStore, type KeyStore } from './store/key-store.js';

/** Decant's addition to `createMediaKeySystem`. */
export interface MediaKeySystemOptions {
  /** Where persistent licences are kept. By default in memory, shared by all systems, until the program ends. */
  readonly keyStore?: KeyStore;
}

const plugins = new Map<string, RegisteredPlugin>(
  [W3C_CLEAR_KEY, CLEARPLAY].map((dialect) => [dialect.name, new RegisteredPlugin(clearKeyPlugin(dialect))]),
);
const defaultKeyStore = createMemoryKeyStore();

function pluginNamed(name: string): RegisteredPlugin {
  const plugin = plugins.get(checkName(name, 'The name'));
  if (plugin) return plugin;
  throw drmError('UNSUPPORT', `There is no key system ${printable(name)}, only ${[...plugins.keys()].join(', ')}`);
}

/** Adds a key system, which is instantiated on first use. Its name must be new. */
export function registerKeySystem(plugin: KeySystemPlugin): void {
  const registered = new RegisteredPlugin(plugin);
  check(!plugins.has(registered.name), `The key system ${printable(registered.name)} is already registered`);
  plugins.set(registered.name, registered);
}

/** Makes an instance of a key system, such as `org.w3.clearkey`. There can be 64 of each at once. */
export function createMediaKeySystem(name: string, options?: MediaKeySystemOptions): MediaKeySystem {
  const keyStore = options?.keyStore ?? defaultKeyStore;
  check(isKeyStore(keyStore), 'keyStore must be a KeyStore, such as createFolderKeyStore(path) gives');
  return new MediaKeySystem(pluginNamed(name), keyStore);
}

/** Whether a key system is registered and, if they are given, takes init data of this type and offers this level. */
export function isMediaKeySystemSupported(name: string, mimeType?: string, level?: ContentProtectionLevel): boolean {
  const plugin = plugins.get(checkName(name, 'The name'));
  const type = mimeType === undefined ? undefined : checkMimeType(mimeType);
  const wantedLevel = checkLevel(level);
  if (!plugin || wantedLevel > plugin.maxProtectionLevel) return false;
  return type === undefined || plugin.supportsMimeType(type);
}

/** The system ID that marks a key system's `pssh` boxes, as 32 lowercase hex digits. */
export function getMediaKeySystemUuid(name: string): string {
  return pluginNamed(name).uuid;
}

/** Every registered key system. */
export function getMediaKeySystems(): MediaKeySystemDescription[] {
  return [...plugins.values()].map(({ name, uuid }) => ({ name, uuid }));
}

/** Compares two UUIDs, whatever their case and dashes: a demuxer's have dashes, and a key system's have none. */
export function isSameUuid(first: string, second: string): boolean {
  const digitsOf = (uuid: string): string => checkName(uuid, 'A UUID').replaceAll('-', '').toLowerCase();
  return digitsOf(first) === digitsOf(second);
}
