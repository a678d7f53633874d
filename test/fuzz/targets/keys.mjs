// Damaged licences, init data, stored licences and keys files.
import assert from 'node:assert/strict';
import { createMediaKeySystem, createMemoryKeyStore, MediaKeyType } from 'decant-audio/drm';
// Only the command offers these two, and a process for each case would be too slow.
import { parseKeyPair, parseKeysFile } from '../../../dist/drm/key-text.js';
import { KEY, KID, OTHER_KEY, OTHER_KID } from '../../drm/keys.mjs';
import { be, bytesOf } from '../../support/chunk-files.mjs';
import { mutate, mutateText } from '../mutations.mjs';

const { MEDIA_KEY_TYPE_OFFLINE: OFFLINE, MEDIA_KEY_TYPE_ONLINE: ONLINE } = MediaKeyType;
const fromHex = (hex) => Buffer.from(hex, 'hex');
const spell = (hex, encoding = 'base64url') => fromHex(hex).toString(encoding);

const PAIRS = Object.entries({ [KID]: KEY, [OTHER_KID]: OTHER_KEY });
const KEY_SET = { keys: PAIRS.map(([keyId, key]) => ({ kty: 'oct', kid: spell(keyId), k: spell(key) })) };
const KEY_IDS = JSON.stringify({ kids: [spell(KID), spell(OTHER_KID)] });
const OFFLINE_LICENSE = JSON.stringify({ ...KEY_SET, type: 'persistent-license' });
const CLEARPLAY_LICENSE = PAIRS.map(([keyId, key]) => `1${spell(keyId, 'base64')}:${spell(key, 'base64')}`).join();
const KEY_LINES = `# keys\n${PAIRS.map((pair) => pair.join(':')).join(' # one\r\n')}\n`;

function psshBox(version, fields) {
  const body = bytesOf(be.u32(version << 24), fromHex('1077efecc0b24d02ace33c1e52e2fb4b'), fields);
  return bytesOf(be.u32(8 + body.length), 'pssh', body);
}

const PSSH_BOXES = [
  psshBox(0, [be.u32(KEY_IDS.length), KEY_IDS]),
  psshBox(1, [be.u32(2), fromHex(KID), fromHex(OTHER_KID), be.u32(0)]),
];

/** A refusal must not give away a key. */
const discreetly = (run) => ({
  blamedArguments: /./,
  needsNoSample: true,
  async run(random, _, keep) {
    try {
      await run(random, keep);
    } catch (error) {
      const spellings = [KEY, spell(KEY), spell(KEY, 'base64')];
      assert.ok(!spellings.some((text) => error.message.includes(text.slice(0, 12))), 'A message shows a key');
      throw error;
    }
  },
});

const inSession = (run) =>
  discreetly(async (random, keep) => {
    const keyStore = createMemoryKeyStore();
    const system = createMediaKeySystem(random.pick(['org.w3.clearkey', 'com.clearplay.drm']), { keyStore });
    try {
      await run({ random, keep, system, keyStore, session: system.createMediaKeySession() });
    } finally {
      system.destroy();
    }
  });

async function initData({ random, keep, session }) {
  const [type, data] = random.pick([
    ['cenc', mutate(random.pick([...PSSH_BOXES, bytesOf(PSSH_BOXES)]), random)],
    ['keyids', mutateText(KEY_IDS, random)],
    ['webm', mutate(fromHex(KID), random)],
  ]);
  await session.generateMediaKeyRequest(type, keep(data), random.pick([ONLINE, OFFLINE]));
}

async function license({ random, keep, session }) {
  const text = random.pick([JSON.stringify(KEY_SET), OFFLINE_LICENSE, CLEARPLAY_LICENSE]);
  await session.processMediaKeyResponse(keep(mutateText(text, random)));
  session.checkMediaKeyStatus();
}

async function storedLicense({ random, keep, system, keyStore, session }) {
  const mediaKeyId = await session.processMediaKeyResponse(Buffer.from(OFFLINE_LICENSE));
  if (random.oneIn(3)) {
    await session.generateOfflineReleaseRequest(mediaKeyId);
    await session.processOfflineReleaseResponse(mediaKeyId, keep(mutateText(KEY_IDS, random)));
    return;
  }
  const [name] = keyStore.list();
  keyStore.write(name, keep(mutateText(keyStore.read(name), random)).toString());
  system.getOfflineMediaKeyStatus(mediaKeyId);
  await system.createMediaKeySession().restoreOfflineMediaKeys(mediaKeyId);
}

function keysFile(random, keep) {
  const text = random.pick([KEY_LINES, JSON.stringify(KEY_SET, undefined, 1)]);
  const bytes = random.oneIn(4) ? mutate(Buffer.from(`\ufeff${text}`, 'utf16le'), random) : mutateText(text, random);
  const keys = random.oneIn(5)
    ? parseKeyPair(`${keep(mutateText(`${KID}:${KEY}`, random))}`)
    : parseKeysFile(keep(bytes));
  for (const hex of Object.entries(keys).flat()) assert.match(hex, /^[0-9a-f]{32}$/);
}

export const KEY_TARGETS = {
  'init-data': inSession(initData),
  license: inSession(license),
  'stored-license': inSession(storedLicense),
  'keys-file': discreetly(keysFile),
};
