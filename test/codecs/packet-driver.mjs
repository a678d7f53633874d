// Feeds bare packets to a decoder through the callback API, for the tests of the packaged decoders.
import { AudioCodec, BufferFlags, openDemuxer } from 'decant-audio';
import { fixtureBytes } from '../support/fixtures.mjs';

/** In a list of packets: one that never arrived. */
export const LOST = Symbol('lost');
/** In a list of packets: flush the codec once all before it has come out, and forget that output. */
export const FLUSH = Symbol('flush');

export async function packetsOf(fixtureName) {
  const demuxer = await openDemuxer(fixtureBytes(fixtureName));
  const packets = [];
  for await (const { data } of demuxer.packets()) packets.push(Uint8Array.from(data));
  const { format } = demuxer.track;
  await demuxer.close();
  return { format, packets };
}

function newRun(packets) {
  return { queue: [...packets], buffers: [], errors: [], ...promiseWithResolvers() };
}

function promiseWithResolvers() {
  const settle = {};
  const ended = new Promise((resolve, reject) => Object.assign(settle, { resolve, reject }));
  return { ended, ...settle };
}

function summarize({ buffers, errors }) {
  const formats = [];
  const channels = [];
  for (const { samples, format } of buffers) {
    const { sampleRate, channelCount, channelLayout } = format;
    const shape = { sampleRate, channelCount, channelLayout };
    if (JSON.stringify(shape) !== JSON.stringify(formats.at(-1))) formats.push(shape);
    samples.forEach((sample, index) => {
      channels[index % channelCount] ??= [];
      channels[index % channelCount].push(sample);
    });
  }
  const frameCount = channels[0]?.length ?? 0;
  return { channels: channels.map((samples) => Float32Array.from(samples)), frameCount, formats, errors };
}

/** Returns `{ channels, frameCount, formats, errors }`, where each error is one that the codec ran on after. */
export async function decodePackets(decoderName, format, packets) {
  const runs = [[]];
  for (const packet of packets) packet === FLUSH ? runs.push([]) : runs.at(-1).push(packet);
  let run;
  const codec = AudioCodec.createByName(decoderName);
  codec.registerCallback({
    onNeedInputBuffer(index, buffer) {
      const packet = run.queue.shift();
      const isData = packet instanceof Uint8Array;
      if (isData) buffer.data.set(packet);
      const flags = isData ? BufferFlags.NONE : packet === LOST ? BufferFlags.LOST : BufferFlags.EOS;
      buffer.attr = { pts: 0, offset: 0, size: isData ? packet.length : 0, flags };
      codec.pushInputBuffer(index);
    },
    onNewOutputBuffer(index, { data, attr, format }) {
      const samples = new Float32Array(data.slice(attr.offset, attr.offset + attr.size).buffer);
      if (samples.length > 0) run.buffers.push({ samples, format });
      codec.freeOutputBuffer(index);
      if (attr.flags & BufferFlags.EOS) run.resolve();
    },
    onStreamChanged() {},
    onError: (error) => (error.code === 'INPUT_DATA_ERROR' ? run.errors.push(error.message) : run.reject(error)),
  });
  try {
    codec.configure({ ...format, sampleFormat: 'f32' });
    await codec.prepare();
    for (const runPackets of runs) {
      if (run) await codec.flush();
      run = newRun(runPackets);
      await codec.start();
      await run.ended;
    }
    return summarize(run);
  } finally {
    await codec.destroy();
  }
}

export const peakOf = (samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);

/** The largest difference between two signals, which is infinite if their lengths differ. */
export function distance(actual, expected) {
  if (actual.length !== expected.length) return Infinity;
  return peakOf(actual.map((sample, index) => sample - expected[index]));
}
