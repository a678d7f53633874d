// Checks on what applications pass in. Each returns the value in the form that the rest of the room relies on.
import { copyOf } from '../codec-core/bytes.js';
import { checkLimit } from '../codec-core/limits.js';
import { ContentProtectionLevel, MediaKeyType } from './enums.js';
import { drmError, guarded } from './failures.js';
import type { OptionsData } from './records.js';

const MAX_NAME_BYTES = 4096;
const MAX_MEDIA_KEY_ID_BYTES = 64;

export function check(condition: boolean, message: string): asserts condition {
  if (!condition) throw drmError('INVALID_VAL', message);
}

export function checkName(name: string, argument: string): string {
  const isName = typeof name === 'string' && name !== '' && new TextEncoder().encode(name).length <= MAX_NAME_BYTES;
  check(isName, `${argument} must be a string of 1 to ${MAX_NAME_BYTES} bytes`);
  return name;
}

/** `Audio/MP4; codecs="mp4a.40.2"` becomes `audio/mp4`. */
export function checkMimeType(mimeType: string): string {
  return checkName(mimeType, 'mimeType').split(';', 1)[0].trim().toLowerCase();
}

/** Returns a copy, so that the caller may reuse its buffer at once. */
export function checkBytes(bytes: Uint8Array, argument: string): Uint8Array {
  check(bytes instanceof Uint8Array && bytes.length > 0, `${argument} must be a Uint8Array that is not empty`);
  guarded(() => checkLimit('licenseBytes', bytes.length, `The size of ${argument}`));
  return copyOf(bytes);
}

export function checkMediaKeyId(mediaKeyId: Uint8Array): Uint8Array {
  const isId = mediaKeyId instanceof Uint8Array && mediaKeyId.length > 0 && mediaKeyId.length <= MAX_MEDIA_KEY_ID_BYTES;
  check(isId, `mediaKeyId must be a Uint8Array of 1 to ${MAX_MEDIA_KEY_ID_BYTES} bytes`);
  return copyOf(mediaKeyId);
}

/** No level, or `UNKNOWN`, means the lowest. */
export function checkLevel(level: ContentProtectionLevel | undefined): ContentProtectionLevel {
  const isLevel = level === undefined || (typeof level === 'number' && level in ContentProtectionLevel);
  check(isLevel, 'The level must be a ContentProtectionLevel');
  return level || ContentProtectionLevel.CONTENT_PROTECTION_LEVEL_SW_CRYPTO;
}

export function checkMediaKeyType(type: MediaKeyType): MediaKeyType {
  check(typeof type === 'number' && type in MediaKeyType, 'mediaKeyType must be 0 (offline) or 1 (online)');
  return type;
}

export function checkOptions(options: readonly OptionsData[]): OptionsData[] {
  const isOption = (option?: OptionsData): boolean =>
    typeof option?.name === 'string' && typeof option.value === 'string';
  check(Array.isArray(options) && options.every(isOption), 'options must be an array of { name, value }, both strings');
  return options.map(({ name, value }) => ({ name, value }));
}
