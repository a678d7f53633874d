// One library's whole-file call, warm.
import { readFileSync } from 'node:fs';
import { outline, serveContender } from '../measure.mjs';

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

const { library, path } = JSON.parse(process.argv[2]);
const decode = await LIBRARIES[library]();
const bytes = new Uint8Array(readFileSync(path));
const summary = await decode(bytes).then(({ channelData, sampleRate }) => outline(channelData[0], sampleRate));
// Later runs would add the garbage of earlier ones. `resourceUsage` would count the parent's memory from before the fork.
const peakMb = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] / 1024;
serveContender({ outline: summary, peakMb }, () => decode(bytes));
