import { damaged } from '../../codec-core/errors.js';
import type { Warn, Warning } from '../../containers/container.js';
import { pool } from '../../workers/pool.js';
import type { DecodeOptions } from '../options.js';

/** `onWarning` hears of all; a list of all could outgrow the audio. */
const MAX_KEPT_WARNINGS = 1000;
/** These fail `strict`. */
const DAMAGE_CODES: readonly Warning['code'][] = ['TRUNCATED', 'DAMAGED_CONTAINER', 'DAMAGED_PACKET'];

/** Collects the warnings about one input, or in strict mode throws them. */
export class WarningLog {
  readonly warnings: Warning[] = [];
  /** The first sign that the input is not whole. */
  firstDamage: Warning | undefined;
  /** Whether the caller will be given `warnings`. */
  isRead = false;

  /** Where a moment of the track lies in the caller's time. */
  timeOf = (trackSeconds: number): number => trackSeconds;

  constructor(private readonly options: DecodeOptions) {}

  readonly warn = (warning: Warning): void => {
    const { start = 0, end = Infinity, strict, onWarning } = this.options;
    const isDamage = DAMAGE_CODES.includes(warning.code);
    // Demuxers read ahead of a range, and search before it. A hole that begins before it may reach in.
    if ((isDamage || warning.code === 'GAP') && (warning.time ?? start) > end) return;
    if (isDamage) {
      if (strict) throw damaged(warning.message);
      this.firstDamage ??= warning;
    }
    if (this.warnings.length < MAX_KEPT_WARNINGS) this.warnings.push(warning);
    onWarning?.(warning);
  };

  /** For a container's readers, which know only the track's own time. */
  readonly warnOfTrack = (warning: Warning): void =>
    this.warn(warning.time === undefined ? warning : { ...warning, time: this.timeOf(warning.time) });

  /** The warning is given only once, so it is left for another call if this one's caller would not see it. */
  warnIfNoWorkers(): void {
    if (this.isRead || this.options.onWarning) warnIfNoWorkers(this.warn);
  }
}

export function warnIfNoWorkers(warn: Warn): void {
  const message = pool.takeNotice();
  if (message) warn({ code: 'NO_WORKERS', message });
}

export function damagedPacket(cause: string, time: number): Warning {
  return { code: 'DAMAGED_PACKET', message: `The packet at ${time.toFixed(3)} s is damaged: ${cause}`, time };
}
