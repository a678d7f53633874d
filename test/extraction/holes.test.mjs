import { decode } from 'decant-audio';
import { expect, test } from 'vitest';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { webmUnder } from '../support/long-files.mjs';

const FILES = {
  FLAC: () => fixtureBytes('flac/16-bit.flac'),
  'FLAC in Matroska': () => webmUnder(undefined, 'flac', 200),
  'Opus in WebM': () => webmUnder(undefined, 'opus', 1000),
  'Opus in Ogg': () => fixtureBytes('ogg/silk.opus'),
  MP3: () => repeated(fixtureBytes('mpeg/no-header.mp3'), 20),
  ADTS: () => repeated(fixtureBytes('raw/stereo.aac'), 20),
};

test.each(Object.keys(FILES))('a range that begins deep in a hole in %s comes with a warning', async (name) => {
  const bytes = new Uint8Array(await FILES[name]());
  const { frameCount, sampleRate } = await decode(bytes);
  bytes.fill(0, bytes.length * 0.3, bytes.length * 0.8);
  for (const share of [0.5, 0.6, 0.7]) {
    const start = (share * frameCount) / sampleRate;
    const range = { start, end: start + 0.01 };
    expect((await decode(bytes, range)).warnings).toContainEqual(
      expect.objectContaining({ code: 'DAMAGED_CONTAINER' }),
    );
    await expect(decode(bytes, { ...range, strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });
  }
});
