// Stepping between bitrates. Only the player asks for it, so this goes through the modules that bundlers take.
import { expect, test } from 'vitest';
import { openDemuxer } from '../../dist/bindings/index.js';
import { ADAPTS } from '../../dist/bindings/options.js';
import { openManifest } from '../../dist/bindings/streaming.js';
import { delay, readPackets } from '../support/codec.mjs';
import { adtsFrames, inGroups, PACKET_SECONDS, packed, playlist, serveSite, straddlingSegments } from './support.mjs';

const FRAMES = { high: await adtsFrames(900, 'high'), low: await adtsFrames(900, 'low') };
/** Far apart, so that a busy machine does not decide. */
const MASTER = '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000\nlow\n#EXT-X-STREAM-INF:BANDWIDTH=100000\nhigh';

const PACKAGERS = {
  'packed audio': (frames, count) =>
    inGroups(frames, 900 / count).map((group, index) => packed(group, index * group.length * PACKET_SECONDS)),
  'a transport stream': (frames, count) => straddlingSegments(frames, count, 5),
};

async function keptPackets(packager, change = () => {}) {
  const files = { index: MASTER };
  for (const [name, count] of Object.entries({ high: 30, low: 20 })) {
    const segments = packager(FRAMES[name], count);
    files[name] = playlist(segments.map((_, index) => [name + index, (900 * PACKET_SECONDS) / segments.length]));
    for (const [index, bytes] of segments.entries()) files[name + index] = bytes;
  }
  const slow = files.high3;
  files.high3 = () => ({ content: slow, stallAtByte: 1, resume: delay(700) });
  change(files);
  const stream = await openManifest((await serveSite(files)).at('index'));
  const packets = await readPackets(await openDemuxer(stream, { strict: true, [ADAPTS]: true }));
  await stream.close();
  return packets.filter(({ skipFrames }) => skipFrames.start === 0);
}

/** The bitrates that the packets come from, in runs. Each packet must be the one that belongs at its place. */
function runsOf(packets) {
  expect(packets.map(({ pts }) => Math.round(pts / 1e6 / PACKET_SECONDS))).toEqual([...FRAMES.high.keys()]);
  const names = packets.map(({ data }, index) =>
    Object.keys(FRAMES).find((name) => Buffer.compare(data, FRAMES[name][index]) === 0),
  );
  return names.filter((name, index) => index === 0 || name !== names[index - 1]);
}

test.each(Object.keys(PACKAGERS))('in %s, each packet is heard once as the bitrate falls and rises', async (name) => {
  const runs = runsOf(await keptPackets(PACKAGERS[name]));
  expect(runs.slice(0, 3)).toEqual(['high', 'low', 'high']);
  expect(runs).not.toContain(undefined);
});

test('a bitrate whose playlist is missing is done without', async () => {
  expect(runsOf(await keptPackets(PACKAGERS['packed audio'], (files) => delete files.low))).toEqual(['high']);
});
