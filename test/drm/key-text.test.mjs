import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { parseKeyPair, parseKeysFile } from '../../dist/drm/key-text.js';
import { base64UrlOf, jwkSet, KEY, KID, OTHER_KEY, OTHER_KID, showsKey, thrownBy } from './support.mjs';

const KEYS = { [KID]: KEY, [OTHER_KID]: OTHER_KEY };
const asUuid = (hex) => hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

function expectRefusal(action, message) {
  const error = thrownBy(action);
  expect(error).toMatchObject({ code: 'INVALID_VAL', message: expect.stringMatching(message) });
  expect(showsKey(inspect(error))).toBe(false);
}

describe('KID:KEY', () => {
  test.each([
    `${KID}:${KEY}`,
    `${asUuid(KID)}:${asUuid(KEY)}`.toUpperCase(),
    ` 0x${KID} : 0X${KEY}\r`,
    `“${asUuid(KID).replaceAll('-', '–')}：${KEY}”\u200b`,
  ])('is read from %j', (text) => {
    expect(parseKeyPair(text)).toEqual({ [KID]: KEY });
  });

  test.each([
    [KEY, /KID:KEY/],
    [`${KID}:${KEY}:${KEY}`, /KID:KEY/],
    [`${KID}:${KEY}0`, /its key is not/],
    [`${KID}:${base64UrlOf(KEY)}`, /its key is not/],
    [`${KEY.slice(0, -1)}g:${KID}`, /its key ID is not/],
  ])('%j is refused', (text, message) => {
    expectRefusal(() => parseKeyPair(text), message);
  });
});

describe.each([
  ['lines', `# Café’s keys\n\n${KID}:${KEY} # main\n  ${asUuid(OTHER_KID)}\t: ${OTHER_KEY}\n${KID}:${KEY}\n`],
  ['a key set', JSON.stringify({ keys: [{ kty: 'EC' }, ...jwkSet(KEYS).keys] }, undefined, 2)],
])('a keys file of %s', (_form, text) => {
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16LE with no mark', Buffer.from(text, 'utf16le')],
    ['UTF-16BE with no mark', Buffer.from(text, 'utf16le').swap16()],
    ['a code page, with hard spaces', Buffer.from(text.replaceAll(' ', '\xa0'), 'latin1')],
    ['Windows lines', Buffer.from(`${text.replaceAll('\n', '\r\n')}\x1a`)],
    ['a pasted block', Buffer.from(`\`\`\`text\n// Ours\n${text}\n\`\`\`\n`)],
    ['old Mac lines', Buffer.from(text.replaceAll('\n', '\r'))],
  ])('is read from %s', (_encoding, bytes) => {
    expect(parseKeysFile(bytes)).toEqual(KEYS);
  });
});

test.each([
  ['', /no key/],
  ['# nothing yet\n', /no key/],
  [`${KID}:${KEY}\r\n\r\n${OTHER_KID} ${KEY}`, /^Line 3 /],
  [`${KID}:${OTHER_KEY}\n${KID}:${KEY}`, /^Line 2 .* different key/],
  [`{\n"keys": [\n{"k": "${base64UrlOf(KEY)}" "kid": ""}]}`, /not valid JSON at line 3/],
  [`{"keys": [{"k": ${base64UrlOf(KEY)}}]}`, /not valid JSON/],
  [JSON.stringify({ keys: [{ kty: 'OCT' }] }), /no key with "kty":"oct"/],
  [JSON.stringify([KEY]), /not a JSON Web Key set/],
  [JSON.stringify({ keys: [{ kty: 'oct', kid: KID, k: KEY }] }), /^Key 1 .* base64url/],
])('the keys file %j is refused', (text, message) => {
  expectRefusal(() => parseKeysFile(Buffer.from(text)), message);
});
