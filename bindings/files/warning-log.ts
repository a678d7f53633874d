import { damaged } from '../../codec-core/errors.js';
import type { Warning } from '../../containers/container.js';
import type { DecodeOptions } from '../options.js';

/** `onWarning` hears of all; a list of all could outgrow the audio. */
const MAX_KEPT_WARNINGS = 1000;

/** Collects the warnings about one input, or in strict mode throws them. */
export class WarningLog {
  readonly warnings: Warning[] = [];
  /** The first sign that the input is not whole. */
  firstDamage: Warning | undefined;

  constructor(private readonly options: DecodeOptions) {}

  readonly warn = (warning: Warning): void => {
    const { start = 0, end = Infinity, strict, onWarning } = this.options;
    if (warning.code !== 'FORMAT_CHANGED') {
      // Demuxers read ahead of a range, and search before it. A hole that begins before it may reach in.
      if ((warning.time ?? start) > end) return;
      if (strict) throw damaged(warning.message);
      this.firstDamage ??= warning;
    }
    if (this.warnings.length < MAX_KEPT_WARNINGS) this.warnings.push(warning);
    onWarning?.(warning);
  };
}

export function damagedPacket(cause: string, time: number): Warning {
  return { code: 'DAMAGED_PACKET', message: `The packet at ${time.toFixed(3)} s is damaged: ${cause}`, time };
}
