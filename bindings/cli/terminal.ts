import { DecantError, messageOf } from '../../codec-core/errors.js';

/** `KID:KEY`, which a message can quote when it was given to the wrong flag. */
const KEY_PAIR = /([\da-f-]{32,36}[:=])[\da-f-]{8,}/gi;

/** A URL's user and password, and its query, which a message can quote in the same way. */
const URL_SECRETS = /\b(https?:\/\/)(?:[^\s/]*@)?([^\s?#]*)(?:[?#]\S*)?/gi;

const CONTROLS = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** The command was used wrongly. */
export class UsageError extends Error {}

/** File names and file contents can hold escape sequences and line breaks; on a terminal they stay text. */
export function plainText(text: string): string {
  return text.replace(CONTROLS, '?');
}

/** JSON in which the same holds. */
export function jsonText(value: unknown, indent?: number): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indent).replace(CONTROLS, (found) =>
    found === '\n' ? found : escaped(found),
  );
}

const withoutSecrets = (text: string): string => text.replace(KEY_PAIR, '$1...').replace(URL_SECRETS, '$1$2');

/** A failure, for a line of JSON. */
export function errorFields(thrown: unknown): { readonly code: string; readonly message: string } {
  const code = thrown instanceof DecantError ? thrown.code : thrown instanceof UsageError ? 'INVALID_VAL' : 'UNKNOWN';
  return { code, message: withoutSecrets(messageOf(thrown)) };
}

/** One line on standard error, in place of the progress bar if there is one. */
export function report(text: string): void {
  const line = withoutSecrets(plainText(text));
  process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}decant: ${line}\n`);
}

export function reportFailure(thrown: unknown): void {
  report(messageOf(thrown));
}

export function isClosedPipe(thrown: unknown): boolean {
  const { cause } = (thrown ?? {}) as Error;
  return (cause as NodeJS.ErrnoException | undefined)?.code === 'EPIPE';
}
