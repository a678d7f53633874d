// Converts arguments as Web IDL does, so that a program meets the same TypeErrors as in a browser.
import { quote } from '../../codec-core/arguments.js';

const MAX_UNSIGNED_LONG = 2 ** 32 - 1;

/** Turns a caller's value into an IDL type. `name` is for the message. */
export type Converter<T> = (value: unknown, name: string) => T;

/** Reads the members of a dictionary argument, each once. */
export class Dictionary {
  private readonly members: Readonly<Record<string, unknown>>;

  constructor(
    value: unknown,
    private readonly name: string,
  ) {
    if (Object(value) !== value) throw new TypeError(`${name} must be an object, not ${quote(value)}`);
    this.members = value as Record<string, unknown>;
  }

  optional<T>(key: string, convert: Converter<T>): T | undefined {
    const value = this.members[key];
    return value === undefined ? undefined : convert(value, `${this.name}.${key}`);
  }

  required<T>(key: string, convert: Converter<T>): T {
    const value = this.optional(key, convert);
    if (value === undefined) throw new TypeError(`${this.name}.${key} is required`);
    return value;
  }
}

/** Unlike `Number`, the unary plus refuses a BigInt. */
const toNumber = (value: unknown): number => +(value as number);

function integerWithin(min: number, max: number): Converter<number> {
  return (value, name) => {
    // Adding 0 turns -0 into 0.
    const integer = Math.trunc(toNumber(value)) + 0;
    if (integer >= min && integer <= max) return integer;
    throw new TypeError(`${name} must be a number from ${min} to ${max}, not ${quote(value)}`);
  };
}

export const toUnsignedLong = integerWithin(0, MAX_UNSIGNED_LONG);
export const toLongLong = integerWithin(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
export const toUnsignedLongLong = integerWithin(0, Number.MAX_SAFE_INTEGER);
export const toCount = integerWithin(1, MAX_UNSIGNED_LONG);

export function toPositiveFloat(value: unknown, name: string): number {
  const float = Math.fround(toNumber(value));
  if (float > 0 && float < Infinity) return float;
  throw new TypeError(`${name} must be a finite number above 0, not ${quote(value)}`);
}

export const toText = (value: unknown): string => `${value}`;

export function oneOf<T extends string>(choices: readonly T[]): Converter<T> {
  return (value, name) => {
    const text = toText(value) as T;
    if (choices.includes(text)) return text;
    throw new TypeError(`${name} must be one of ${choices.join(', ')}, not ${quote(text)}`);
  };
}

export function toCallback(value: unknown, name: string): (argument: unknown) => void {
  if (typeof value === 'function') return value as (argument: unknown) => void;
  throw new TypeError(`${name} must be a function, not ${quote(value)}`);
}

/** Unlike `instanceof`, this knows objects of other realms, and the platform's own WebCodecs classes. */
export function hasTag(value: unknown, tag: string): boolean {
  return Object.prototype.toString.call(value) === `[object ${tag}]`;
}

/** A `DOMException` that keeps the failure behind it. */
export function exceptionFrom(cause: unknown, name: 'NotSupportedError' | 'EncodingError'): DOMException {
  const exception = new DOMException(cause instanceof Error ? cause.message : toText(cause), name);
  return Object.defineProperty(exception, 'cause', { value: cause, writable: true, configurable: true });
}

/** What a callback throws is reported as uncaught, as for an event listener, and does not reach its caller. */
export function invokeCallback<T>(callback: (argument: T) => void, argument: T): void {
  try {
    callback(argument);
  } catch (thrown) {
    queueMicrotask(() => {
      throw thrown;
    });
  }
}
