// The kinds of fault that damaged and extreme inputs have shown.
import { decode } from 'decant-audio';
import { createMediaKeySystem, createMemoryKeyStore, OfflineMediaKeyStatus } from 'decant-audio/drm';
import { expect, onTestFinished, test } from 'vitest';
import { parseKeysFile } from '../../dist/drm/key-text.js';
import { KEY, KID, persistentLicense } from '../drm/support.mjs';
import { fileOf, patched } from '../limits/inputs.mjs';
import { be } from '../support/chunk-files.mjs';
import { inChunks } from '../support/extraction.mjs';
import { joinPages, splitPages } from '../support/ogg-pages.mjs';

test.each([
  ['an offset into the header', 'stco', 12, be.u32(8)],
  ['audio in a box that is not mdat', 'mdat', 0, Buffer.from('junk')],
])('in a stream that is kept for seeking, %s is damage and no failure to read', async (_, ...change) => {
  const bytes = patched(fileOf('mp4/u8.mov'), ...change);
  await expect(decode(inChunks(bytes, () => 7))).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
});

test('an entry that is larger than any licence is not read, whatever store it comes from', async () => {
  const keyStore = createMemoryKeyStore();
  const system = createMediaKeySystem('org.w3.clearkey', { keyStore });
  onTestFinished(() => system.destroy());
  const mediaKeyId = await system.createMediaKeySession().processMediaKeyResponse(persistentLicense());
  const [name] = keyStore.list();
  keyStore.write(name, keyStore.read(name) + ' '.repeat(2 ** 21));
  expect(system.getOfflineMediaKeyStatus(mediaKeyId)).toBe(OfflineMediaKeyStatus.OFFLINE_MEDIA_KEY_STATUS_UNKNOWN);
});

test('a keys file that is full of combining marks does not stall', () => {
  const comment = `#${'\u0301\u0316'.repeat(260_000)}`;
  expect(parseKeysFile(Buffer.from(`${comment}\n${KID}:${KEY}`))).toEqual({ [KID]: KEY });
}, 20_000);

test.each(['ogg/stereo.opus', 'ogg/speakers-4.opus'])('damage before time 0 of %s is reported at 0', async (name) => {
  const pages = splitPages(fileOf(name));
  const bytes = Buffer.concat([joinPages(pages.slice(0, 2)), Buffer.alloc(100, 0x55), joinPages(pages.slice(2))]);
  const { warnings } = await decode(bytes, { timeline: 'container', gapless: false });
  expect(warnings).toMatchObject([{ code: 'DAMAGED_CONTAINER', time: 0 }]);
});
