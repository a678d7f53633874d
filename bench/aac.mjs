// The AAC decoder against `@audio/decode-aac` (FAAD2 in WASM) and, where it is installed, native FFmpeg.
// One thread, the same packets, CPU time. The best of several rounds counts.
import { basename } from 'node:path';
import { decoder as createPeer } from '@audio/decode-aac';
import { openDemuxer } from 'decant-audio';
import { parseAdtsHeader } from '../dist/codec-core/codecs/aac/transport.js';
import { createDecoder } from '../dist/wasm/decoders/aac.js';
import { fixture } from '../test/support/fixtures.mjs';
import { cpuMs, ffmpegCpuMs } from './measure.mjs';

const SECONDS = 300;
const ROUNDS = 5;
const OPENINGS = 200;
const FIXTURES = ['aac/lc-160k.aac', 'aac/he.aac', 'aac/he-v2.aac'];

/** The file's frames, repeated to last `seconds`, and the same without their headers. */
async function loadStream(path, seconds) {
  const demuxer = await openDemuxer(path);
  const { format, sampleRate, profile } = demuxer.track;
  const once = [];
  for await (const { data, frameCount } of demuxer.packets()) once.push({ data: data.slice(), frameCount });
  await demuxer.close();
  const packetFrames = once[0].frameCount;
  const count = Math.ceil((seconds * sampleRate) / packetFrames);
  const frames = Array.from({ length: count }, (_, index) => once[index % once.length].data);
  const units = frames.map((frame) => frame.subarray(parseAdtsHeader(frame).headerBytes));
  return { profile, format, frames, units, packetFrames };
}

/** The peer hands out new arrays for each packet; ours lends its own, so it pays for a copy here. */
async function decodeWithOurs({ format, units, packetFrames }) {
  const decoder = await createDecoder(format, {});
  const copy = new Float32Array(packetFrames);
  let frameCount = 0;
  const take = (block) => {
    for (const samples of block.channels) copy.set(samples);
    frameCount += block.frameCount;
  };
  for (const [index, unit] of units.entries()) decoder.decode(unit, take, index * packetFrames);
  return frameCount;
}

async function decodeWithPeer({ format, units }) {
  const decoder = await createPeer({ asc: format.codecConfig });
  let frameCount = 0;
  for (const unit of units) frameCount += decoder.decode(unit).channelData[0]?.length ?? 0;
  decoder.free();
  return frameCount;
}

async function measure(path, seconds) {
  const stream = await loadStream(path, seconds);
  const expectedFrames = stream.units.length * stream.packetFrames;
  const checked = (decode) => async () => {
    const frameCount = await decode(stream);
    // The peer gives nothing for the first packet.
    if (expectedFrames - frameCount > stream.packetFrames) throw new Error(`${decode.name} lost frames of ${path}`);
  };
  let [ours, peer, native] = [Infinity, Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) {
    ours = Math.min(ours, await cpuMs(checked(decodeWithOurs)));
    peer = Math.min(peer, await cpuMs(checked(decodeWithPeer)));
    native = Math.min(
      native,
      ffmpegCpuMs(['-f', 'aac', '-i', '-', '-c:a', 'pcm_f32le'], Buffer.concat(stream.frames)) ?? Number.NaN,
    );
  }
  const openingMs = await cpuMs(async () => {
    for (let count = 0; count < OPENINGS; count++) await decodeWithOurs({ ...stream, units: stream.units.slice(0, 2) });
  });
  return {
    Stream: `${basename(path)} (${stream.profile})`,
    'kbit/s': Math.round((8 * stream.units.reduce((sum, unit) => sum + unit.length, 0)) / seconds / 1000),
    'Decant, ms': Math.round(ours),
    'Ratio to @audio/decode-aac': Number((ours / peer).toFixed(2)),
    'Ratio to FFmpeg': Number((ours / native).toFixed(2)),
    'Opening, ms': Number((openingMs / OPENINGS).toFixed(2)),
  };
}

export async function* aacRows() {
  for (const name of FIXTURES) yield await measure(fixture(name).path, SECONDS);
}
