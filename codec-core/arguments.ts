import { invalidValue, printable } from './errors.js';
import { LIMITS } from './limits.js';

export const SPEED_RANGE = { min: 0.25, max: 4 } as const;

/** A caller's wrong value, short and safe enough for a message. */
export function quote(value: unknown): string {
  if (typeof value === 'string') return `'${printable(value)}'`;
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function checkInteger(name: string, value: unknown, min: number, max = Number.MAX_SAFE_INTEGER): void {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  throw invalidValue(`${name} must be ${min === max ? min : `a whole number ${range}`}, not ${quote(value)}`);
}

export function checkOneOf(name: string, value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) throw invalidValue(`${name} must be one of ${choices.join(', ')}, not ${quote(value)}`);
}

export function checkType(name: string, value: unknown, type: 'boolean' | 'function' | 'object' | 'string'): void {
  if (typeof value === type && value !== null) return;
  throw invalidValue(`${name} must be ${type === 'object' ? 'an' : 'a'} ${type}, not ${quote(value)}`);
}

export function checkSeconds(name: string, value: unknown): void {
  if (typeof value === 'number' && value >= 0) return;
  throw invalidValue(`${name} must be a number of seconds, 0 or more, not ${quote(value)}`);
}

export function checkSpeed(name: string, value: unknown): void {
  if (typeof value === 'number' && value >= SPEED_RANGE.min && value <= SPEED_RANGE.max) return;
  throw invalidValue(`${name} must be a number from ${SPEED_RANGE.min} to ${SPEED_RANGE.max}, not ${quote(value)}`);
}

/** A chunk is held whole, and must leave room in an answer for the packet that completes it. */
export function checkChunkFrames(value: unknown, channelCount: number): void {
  checkInteger('chunkFrames', value, 1, Math.floor(LIMITS.packetSamples / 4 / channelCount));
}
