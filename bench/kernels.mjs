// The MP3 and Vorbis kernels alone, against the packages that they replaced as defaults and against native FFmpeg.
// One thread, processor time. The best of several rounds counts.
import { readFileSync } from 'node:fs';
import { OggVorbisDecoder } from '@wasm-audio-decoders/ogg-vorbis';
import { MPEGDecoder } from 'mpg123-decoder';
import { DECODERS } from '../dist/wasm/decoders/table.js';
import { demux } from '../test/support/codec.mjs';
import { cpuMs, ffmpegCpuMs } from './measure.mjs';

const ROUNDS = 5;
const OPENINGS = 200;
/** The packages trim priming and padding, and a bare decoder does not. */
const MAX_MISSING_FRAMES = 8192;

const KERNELS = {
  mp3: { file: 'music.mp3', Package: MPEGDecoder, method: 'decode' },
  vorbis: { file: 'music.ogg', Package: OggVorbisDecoder, method: 'decodeFile' },
};

/** It lends its arrays, where a package makes new ones, so it pays for a copy here. */
async function decodeWithOurs(name, { format, mime }, packets) {
  const decoder = await (await DECODERS.find((row) => row.name === name).load()).createDecoder(format, { mime });
  const copy = new Float32Array(8192);
  let frameCount = 0;
  const take = (block) => {
    for (const samples of block.channels) copy.set(samples);
    frameCount += block.frameCount;
  };
  for (const { data } of packets) decoder.decode(data, take, frameCount);
  return frameCount;
}

async function decodeWithPackage({ Package, method }, bytes) {
  const decoder = new Package();
  await decoder.ready;
  const { samplesDecoded } = await decoder[method](bytes);
  decoder.free();
  return samplesDecoded;
}

export async function* kernelRows({ pathOf }) {
  for (const [name, kernel] of Object.entries(KERNELS)) {
    const path = pathOf(kernel.file);
    const bytes = new Uint8Array(readFileSync(path));
    const { track, packets } = await demux(bytes);
    const timed = (decode) =>
      cpuMs(async () => {
        if (Math.abs((await decode()) - track.frameCount) > MAX_MISSING_FRAMES)
          throw new Error(`A decoder lost frames of ${path}`);
      });
    let [ours, packaged, native] = [Infinity, Infinity, Infinity];
    for (let round = 0; round < ROUNDS; round++) {
      ours = Math.min(ours, await timed(() => decodeWithOurs(name, track, packets)));
      packaged = Math.min(packaged, await timed(() => decodeWithPackage(kernel, bytes)));
      native = Math.min(native, ffmpegCpuMs(['-i', path]));
    }
    const openingMs = await cpuMs(async () => {
      for (let count = 0; count < OPENINGS; count++) await decodeWithOurs(name, track, packets.slice(0, 2));
    });
    yield {
      Kernel: name,
      'Decant, ms': Math.round(ours),
      'Ratio to the package': Number((ours / packaged).toFixed(2)),
      'Ratio to FFmpeg': Number((ours / native).toFixed(2)),
      'Opening, ms': Number((openingMs / OPENINGS).toFixed(2)),
    };
  }
}
