// Keys as people type and save them. No error here quotes its input.
import { toHex } from '../codec-core/bytes.js';
import { invalidValue, messageOf } from '../codec-core/errors.js';
import { checkLimit } from '../codec-core/limits.js';
import { utf8OrLatin1, utf16EncodingOf } from '../codec-core/text.js';
import { type ContentKey, readJsonWebKey } from './clear-key/messages.js';
import { fromHex128, isJsonObject } from './encodings.js';

/** A key, and the words that say where it stands in the file. */
interface FileEntry extends ContentKey {
  readonly place: string;
}

/** A line that is only a comment, or the fence of a pasted code block. */
const REMARK_LINE = /^[ \t]*(?:#|\/\/|```).*$/gm;

/** Reads `KID:KEY` into the form of `decode`'s `keys` option. */
export function parseKeyPair(text: string): Record<string, string> {
  const { keyId, key } = readPair(withPlainCharacters(text), 'A key argument');
  return { [toHex(keyId)]: toHex(key) };
}

/** Reads a JSON Web Key set, or `KID:KEY` lines with blank lines and `#` comments, in any usual text encoding. */
export function parseKeysFile(bytes: Uint8Array): Record<string, string> {
  checkLimit('licenseBytes', bytes.length, "The keys file's size");
  const text = withPlainCharacters(decodeText(bytes)).replace(REMARK_LINE, '');
  const entries = /^\s*[{[]/.test(text) ? readKeySet(text) : readLines(text);
  if (entries.length === 0) throw invalidValue('The keys file holds no key');

  const keys: Record<string, string> = {};
  for (const { keyId, key, place } of entries) {
    keys[toHex(keyId)] ??= toHex(key);
    if (keys[toHex(keyId)] !== toHex(key)) throw invalidValue(`${place} gives a second, different key for one key ID`);
  }
  return keys;
}

function readPair(text: string, place: string): ContentKey {
  const fields = text.replace(/["']/g, '').split(':');
  if (fields.length !== 2) throw invalidValue(`${place} must be KID:KEY, each of 32 hex digits`);
  const [keyId, key] = fields.map(fromHex128);
  if (!keyId || !key) {
    throw invalidValue(`${place} must be KID:KEY, but its ${keyId ? 'key' : 'key ID'} is not 32 hex digits`);
  }
  return { keyId, key };
}

function readLines(text: string): FileEntry[] {
  return text.split('\n').flatMap((line, index) => {
    const pair = line.split('#', 1)[0].trim();
    const place = `Line ${index + 1} of the keys file`;
    return pair ? { ...readPair(pair, place), place } : [];
  });
}

function readKeySet(text: string): FileEntry[] {
  const keySet = parseJson(text);
  if (!isJsonObject(keySet) || !Array.isArray(keySet.keys)) {
    throw invalidValue('The keys file is JSON, but not a JSON Web Key set, as in {"keys":[…]}');
  }
  const entries = keySet.keys.flatMap((jwk: unknown, index) => {
    // RFC 7517, section 5: a set may hold keys of other types, which a reader passes over.
    if (isJsonObject(jwk) && typeof jwk.kty === 'string' && jwk.kty !== 'oct') return [];
    const place = `Key ${index + 1} of the keys file`;
    const contentKey = readJsonWebKey(jwk);
    if (contentKey?.keyId.length === 16) return { ...contentKey, place };
    throw invalidValue(`${place} needs "kty":"oct", and a "kid" and a "k" of 16 bytes each in base64url`);
  });
  if (entries.length === 0) throw invalidValue('The keys file holds no key with "kty":"oct"');
  return entries;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /JSON at position (\d+)/.exec(messageOf(error))?.[1];
    const where = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw invalidValue(`The keys file is not valid JSON${where}`);
  }
}

function decodeText(bytes: Uint8Array): string {
  const utf16 = utf16EncodingOf(bytes);
  // Which legacy code page it may be in does not matter, since keys are ASCII.
  return utf16 ? new TextDecoder(utf16).decode(bytes) : utf8OrLatin1(bytes);
}

/** Undoes what editors and pasting do to text: other line ends, invisible marks, wide forms, fancy dashes and quotes. */
function withPlainCharacters(text: string): string {
  // One character at a time, since normalising a run of combining marks takes the square of its length.
  return text
    .replace(/\P{ASCII}/gu, (character) => character.normalize('NFKC'))
    .replace(/\r{1,2}\n|[\r\u2028\u2029]/g, '\n')
    .replace(/(?![\n\t])[\p{Cc}\p{Cf}]/gu, '')
    .replace(/\p{Pd}/gu, '-')
    .replace(/[\u201c-\u201e]/g, '"')
    .replace(/[\u2018\u2019]/g, "'");
}
