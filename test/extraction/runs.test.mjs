// An extraction hands its decoder many packets at once, and the callbacks hand it one at a time.
import { decode, openDemuxer } from 'decant-audio';
import { expect, test } from 'vitest';
import { repeated } from '../support/extraction.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { viaCallbacks, viaStream } from '../support/roads.mjs';

/** Overwrites the middle of packets at growing distances, so that damage falls on every place in a run. */
async function spoilPackets(bytes) {
  const spoilt = Buffer.from(bytes);
  const demuxer = await openDemuxer(bytes);
  let [index, nextIndex, step, byteOffset] = [0, 5, 1, 0];
  for await (const { data } of demuxer.packets()) {
    byteOffset = spoilt.indexOf(data, byteOffset);
    if (index++ === nextIndex) {
      spoilt.fill(0xff, byteOffset + 7, byteOffset + Math.min(data.length, 40));
      nextIndex += step++;
    }
    byteOffset += data.length;
  }
  return spoilt;
}

test.each(['aac/lc-160k.aac', 'mpeg/no-header.mp3'])(
  'damage anywhere in a run of %s is concealed in its place',
  async (name) => {
    const bytes = await spoilPackets(repeated(fixtureBytes(name), 20));
    const [together, singly] = [await viaStream(bytes), await viaCallbacks(bytes)];
    expect(together.error).toBeUndefined();
    expect(together.warnings.length).toBeGreaterThan(20);
    expect(together.warnings).toEqual(singly.warnings);
    expect(together.pcm.equals(singly.pcm)).toBe(true);
  },
);

test('a run is not held to the limit on what one packet may give', async () => {
  const options = { sampleRate: 1_536_000, channelCount: 32, end: 0.6 };
  const { frameCount } = await decode(fixtureBytes('aac/lc-160k.aac'), options);
  expect(frameCount).toBe(0.6 * 1_536_000);
});
