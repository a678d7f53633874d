// The callback API, packet by packet: against the bare decoder, from the first packet to the first PCM, and 64 at once.
import { AudioCodec, BufferFlags } from 'decant-audio';
import { DECODERS } from '../../dist/wasm/decoders/table.js';
import { demux, fill } from '../../test/support/codec.mjs';
import { median, race, serveCase } from '../measure.mjs';

const CODEC_COUNT = 64;
const LATENCY_RUNS = 21;

/** Returns the frames that came out, and the time from the first push to the first of them. */
async function throughCallbacks({ mime, format }, packets) {
  const codec = AudioCodec.createByMime(mime);
  const result = { frameCount: 0 };
  let next = 0;
  let firstPushMs;
  await new Promise((resolve, reject) => {
    codec.registerCallback({
      onNeedInputBuffer(index, buffer) {
        firstPushMs ??= performance.now();
        fill(buffer, packets[next++]);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { attr }) {
        result.firstPcmMs ??= performance.now() - firstPushMs;
        result.frameCount += attr.size / 2 / format.channelCount;
        codec.freeOutputBuffer(index);
        if (attr.flags & BufferFlags.EOS) resolve();
      },
      onStreamChanged() {},
      onError: reject,
    });
    codec.configure(format);
    codec.start().catch(reject);
  });
  await codec.destroy();
  const expected = packets.reduce(
    (sum, { frameCount, skipFrames }) => sum + frameCount - skipFrames.start - skipFrames.end,
    0,
  );
  if (result.frameCount !== expected) throw new Error(`${result.frameCount} frames came out, not ${expected}`);
  return result;
}

/** On this thread, with no queue, no sample conversion and no copy of the output. */
async function bare({ mime, format }, packets) {
  const { createDecoder } = await DECODERS.find((row) => row.mime === mime).load();
  const decoder = await createDecoder(format, { mime });
  let position = 0;
  const count = (block) => {
    position += block.frameCount;
  };
  for (const { data } of packets) decoder.decode(data, count, position);
}

await serveCase(async ({ path, runCount }) => {
  const { track, packets } = await demux(path);
  const shareLength = Math.ceil(packets.length / CODEC_COUNT);
  const share = packets.slice(0, shareLength);
  const contenders = {
    bareMs: () => bare(track, packets),
    callbacksMs: () => throughCallbacks(track, packets),
    manyMs: () => Promise.all(Array.from({ length: CODEC_COUNT }, () => throughCallbacks(track, share))),
  };
  await race(contenders, 1);
  const times = await race(contenders, runCount);
  const latencies = [];
  for (let run = 0; run < LATENCY_RUNS; run++) latencies.push((await throughCallbacks(track, share)).firstPcmMs);
  return { ...times, firstPcmMs: median(latencies) };
});
