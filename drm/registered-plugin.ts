import { toHex } from '../codec-core/bytes.js';
import { messageOf } from '../codec-core/errors.js';
import { check, checkLevel, checkName } from './arguments.js';
import { fromHex128 } from './encodings.js';
import type { ContentProtectionLevel } from './enums.js';
import { drmError, guarded, runAll } from './failures.js';
import type { KeySystemPlugin, PluginFactory, PluginSession, PluginSystem, PluginSystemHost } from './plugin.js';

const INTERFACE_VERSION = 1;
const MAX_SYSTEMS = 64;

/** A checked plugin, and its instance: made for the first system, released with the last. */
export class RegisteredPlugin {
  readonly name: string;
  readonly uuid: string;
  readonly maxProtectionLevel: ContentProtectionLevel;
  /** The live sessions of all its systems. */
  readonly sessions = new Set<PluginSession>();
  private factory: PluginFactory | undefined;
  private systemCount = 0;

  constructor(private readonly plugin: KeySystemPlugin) {
    check(typeof plugin?.interfaceVersion === 'number', 'A plugin must be an object with an interfaceVersion');
    if (plugin.interfaceVersion !== INTERFACE_VERSION) {
      const versions = `version ${plugin.interfaceVersion}, and this Decant has version ${INTERFACE_VERSION}`;
      throw drmError('UNSUPPORT', `The plugin is written for interface ${versions}`);
    }
    const uuid = fromHex128(plugin.uuid);
    check(uuid !== undefined, "The plugin's uuid must be 32 hex digits");
    for (const method of ['supportsMimeType', 'instantiate'] as const) {
      check(typeof plugin[method] === 'function', `The plugin needs the method ${method}`);
    }
    this.name = checkName(plugin.name, "The plugin's name");
    this.uuid = toHex(uuid);
    this.maxProtectionLevel = checkLevel(plugin.maxProtectionLevel);
  }

  supportsMimeType(mimeType: string): boolean {
    return guarded(() => this.plugin.supportsMimeType(mimeType));
  }

  openSystem(host: PluginSystemHost): PluginSystem {
    if (this.systemCount >= MAX_SYSTEMS) {
      throw drmError('MAX_SYSTEM_NUM_REACHED', `${this.name} can have ${MAX_SYSTEMS} systems; destroy one first`);
    }
    try {
      this.factory ??= this.plugin.instantiate();
      const system = this.factory.createSystem(host);
      this.systemCount++;
      return system;
    } catch (cause) {
      guarded(() => this.releaseIfUnused());
      throw drmError('SERVICE_DIED', `The key system ${this.name} failed to start: ${messageOf(cause)}`, cause);
    }
  }

  closeSystem(system: PluginSystem): void {
    this.systemCount--;
    runAll([() => system.destroy?.(), () => this.releaseIfUnused()]);
  }

  unloadOfflineLicense(mediaKeyId: Uint8Array): void {
    runAll([...this.sessions].map((session) => () => session.offline?.unload(mediaKeyId)));
  }

  private releaseIfUnused(): void {
    if (this.systemCount > 0) return;
    const { factory } = this;
    this.factory = undefined;
    factory?.release?.();
  }
}
