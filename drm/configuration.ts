import { copyOf } from '../codec-core/bytes.js';
import { printable } from '../codec-core/errors.js';
import { check, checkName } from './arguments.js';
import { drmError, guarded } from './failures.js';
import type { PluginSystem } from './plugin.js';

type Value = string | Uint8Array;

/** A system's named values: those that Decant works out, those that the application set, and the plugin's own. */
export class Configuration {
  private readonly settings = new Map<string, Value>();

  constructor(
    private readonly pluginSystem: PluginSystem,
    private readonly computed: ReadonlyMap<string, () => string>,
  ) {}

  set(name: string, value: Value): void {
    check(!this.computed.has(checkName(name, 'The configuration name')), `The configuration ${name} is read-only`);
    guarded(() => this.pluginSystem.configure?.(name, value));
    this.settings.set(name, value);
  }

  getString(name: string): string {
    const value = this.require(name);
    check(typeof value === 'string', `The configuration ${printable(name)} is a byte array, not a string`);
    return value;
  }

  getBytes(name: string): Uint8Array {
    const value = this.require(name);
    check(typeof value !== 'string', `The configuration ${printable(name)} is a string, not a byte array`);
    return copyOf(value);
  }

  find(name: string): Value | undefined {
    const { configuration } = this.pluginSystem;
    const initial = Object.hasOwn(configuration, name) ? configuration[name] : undefined;
    return this.computed.get(name)?.() ?? this.settings.get(name) ?? initial;
  }

  private require(name: string): Value {
    const value = this.find(checkName(name, 'The configuration name'));
    if (value === undefined) throw drmError('UNSUPPORT', `The key system has no configuration ${printable(name)}`);
    return value;
  }
}
