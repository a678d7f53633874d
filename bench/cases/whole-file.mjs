// One library's whole-file call, warm.
import { readFileSync } from 'node:fs';
import { median, outline, serveCase, timeMs } from '../measure.mjs';

async function packaged(specifier, className, method) {
  const Decoder = (await import(specifier))[className];
  return async (bytes) => {
    const decoder = new Decoder();
    await decoder.ready;
    const result = await decoder[method](bytes);
    decoder.free();
    return result;
  };
}

const ours = async (options) => {
  const { decode } = await import('decant-audio');
  return (bytes) => decode(bytes, options);
};

const LIBRARIES = {
  decant: () => ours({}),
  'decant, one thread': () => ours({ threads: 1 }),
  '@audio/decode': async () => (await import('@audio/decode')).default,
  'mpg123-decoder': () => packaged('mpg123-decoder', 'MPEGDecoder', 'decode'),
  'ogg-opus-decoder': () => packaged('ogg-opus-decoder', 'OggOpusDecoder', 'decodeFile'),
  '@wasm-audio-decoders/flac': () => packaged('@wasm-audio-decoders/flac', 'FLACDecoder', 'decodeFile'),
  '@wasm-audio-decoders/ogg-vorbis': () =>
    packaged('@wasm-audio-decoders/ogg-vorbis', 'OggVorbisDecoder', 'decodeFile'),
};

await serveCase(async ({ library, path, runCount }) => {
  const decode = await LIBRARIES[library]();
  const bytes = new Uint8Array(readFileSync(path));
  const summary = await decode(bytes).then(({ channelData, sampleRate }) => outline(channelData[0], sampleRate));
  // Later runs would add the garbage of earlier ones.
  const firstPeakMb = process.resourceUsage().maxRSS / 1024;
  const times = [];
  for (let run = 0; run < runCount; run++) times.push(await timeMs(() => decode(bytes)));
  return { ms: median(times), outline: summary, firstPeakMb };
});
