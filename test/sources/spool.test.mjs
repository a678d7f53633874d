import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { decode, decodeStream } from 'decant-audio';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/server.mjs';
import { failure, noiseClip, openFileCount, piecesOf, scratchFolder } from './clip.mjs';

const clip = noiseClip(30);

/** The clip with its format after its samples, so that it cannot be decoded in one pass. */
function formatLast() {
  const wav = Buffer.from(clip.bytes);
  const [formatAt, dataAt] = ['fmt ', 'data'].map((id) => wav.indexOf(id));
  return Buffer.concat([wav.subarray(0, formatAt), wav.subarray(dataAt), wav.subarray(formatAt, dataAt)]);
}
const bytes = formatLast();

async function* piped(pieceBytes, after = () => {}) {
  yield* piecesOf(bytes, pieceBytes);
  await after();
}

describe('an unseekable input that needs seeking', () => {
  const folder = scratchFolder();
  const useTemporaryFolder = (path) => {
    for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, path);
  };
  beforeEach(() => useTemporaryFolder(folder));
  afterEach(() => vi.unstubAllEnvs());

  test.each([1001, 2 ** 20, bytes.length])('decodes from chunks of %i bytes', async (pieceBytes) => {
    clip.expectIn(await decode(piped(pieceBytes)));
    clip.expectIn(await decode(piped(pieceBytes), { start: 21, end: 23 }), 21, 23);
  });

  test('decodes from a server without ranges', async () => {
    const server = await serve(bytes, { ranges: false });
    onTestFinished(server.close);
    clip.expectIn(await decode(server.url));
  });

  test('is kept in a file that has no name', async () => {
    const chunks = decodeStream(piped(65536));
    expect((await chunks.next()).done).toBe(false);
    expect(readdirSync(folder)).toEqual([]);
    await chunks.return();
  });

  test('says where it could not be kept', async () => {
    useTemporaryFolder(join(folder, 'missing'));
    await expect(decode(piped(65536))).rejects.toMatchObject(failure('IO', /cannot be kept in .*missing/));
  });

  test('is refused at once if its stated size is over the limit', async () => {
    const response = new Response(bytes, { headers: { 'Content-Length': 10 ** 14 } });
    await expect(decode(response)).rejects.toMatchObject(failure('LIMIT_EXCEEDED', /spoolDiskBytes/));
  });

  test.skipIf(process.platform === 'win32')('frees its file after success, a failure and an abort', async () => {
    await decode(piped(65536));
    const before = openFileCount();
    for (let round = 0; round < 10; round++) {
      await decode(piped(65536), { end: 1 });
      await expect(decode(piped(65536, () => Promise.reject(new Error('cut'))))).rejects.toMatchObject({ code: 'IO' });
      const controller = new AbortController();
      const stall = () => new Promise(() => controller.abort('enough'));
      await expect(decode(piped(65536, stall), { signal: controller.signal })).rejects.toBe('enough');
    }
    expect(openFileCount() - before).toBeLessThan(5);
  });
});
