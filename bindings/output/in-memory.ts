// A result of `decode`, as a WAV file or for Web Audio.
import { checkInteger, checkOneOf, checkType } from '../../codec-core/arguments.js';
import { layoutOrDefault } from '../../codec-core/channel-layout.js';
import { invalidValue, messageOf, toDecantError, unsupported } from '../../codec-core/errors.js';
import { type AudioShape, bytesPerSample, SAMPLE_TYPES, type SampleType } from '../../codec-core/format.js';
import { LIMITS } from '../../codec-core/limits.js';
import { wavHeader } from '../../containers/formats/wav/writer.js';
import { describeValue } from '../../containers/sources/argument-kinds.js';
import { SampleWriter } from '../../wasm/pcm/sample-writer.js';

/** A result of `decode`, or audio of the caller's own in that form. */
interface PlanarAudio {
  readonly channelData: readonly Float32Array[];
  readonly sampleRate: number;
  readonly channelLayout?: number;
}

/** `AudioBuffer`, in a way that also compiles without the types of the DOM. */
type WebAudioBuffer = typeof globalThis extends { AudioBuffer: { prototype: infer Instance } } ? Instance : never;

/** The arrays count, and not the result's own numbers, so that a caller may cut or drop some. */
function shapeAndLength(audio: PlanarAudio): AudioShape & { readonly frameCount: number } {
  checkType('The audio', audio, 'object');
  const { channelData, sampleRate, channelLayout } = audio;
  const isFloats = (samples: unknown): boolean => describeValue(samples).endsWith('Float32Array');
  if (
    !Array.isArray(channelData) ||
    !channelData.every((samples) => isFloats(samples) && samples.length === channelData[0].length)
  ) {
    throw invalidValue('The audio must have channelData as from decode: Float32Arrays of one length');
  }
  const channelCount = channelData.length;
  checkInteger('The number of channels', channelCount, 1, LIMITS.channelCount);
  checkInteger('sampleRate', sampleRate, 1, LIMITS.sampleRate);
  const layout = channelLayout === 0 ? 0 : layoutOrDefault(channelLayout, channelCount);
  return { sampleRate, channelCount, channelLayout: layout, frameCount: channelData[0].length };
}

function allocate(byteCount: number): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(byteCount);
  } catch (thrown) {
    throw toDecantError(thrown, 'LIMIT_EXCEEDED', 'The WAV file does not fit in memory; use decodeTo');
  }
}

/** The bytes of a WAV file. `sampleFormat` defaults to `s16`. */
export function toWav(
  audio: PlanarAudio,
  options: { readonly sampleFormat?: SampleType } = {},
): Uint8Array<ArrayBuffer> {
  const shape = shapeAndLength(audio);
  checkType('The options', options, 'object');
  const { sampleFormat = 's16' } = options;
  checkOneOf('sampleFormat', sampleFormat, SAMPLE_TYPES);
  const dataBytes = shape.frameCount * shape.channelCount * bytesPerSample(sampleFormat);
  const header = wavHeader(shape, sampleFormat, dataBytes);
  const file = allocate(header.length + dataBytes + (dataBytes % 2));
  file.set(header);
  new SampleWriter().write(
    { ...shape, channels: audio.channelData },
    0,
    shape.frameCount,
    sampleFormat,
    file,
    header.length,
    0,
  );
  return file;
}

/** A copy of the audio, which any `AudioContext` can play. */
export function toAudioBuffer(audio: PlanarAudio): WebAudioBuffer {
  const { sampleRate, channelCount, frameCount } = shapeAndLength(audio);
  if (typeof AudioBuffer !== 'function')
    throw unsupported('There is no AudioBuffer here: it needs the main thread of a page');
  let buffer: AudioBuffer;
  try {
    buffer = new AudioBuffer({ sampleRate, numberOfChannels: channelCount, length: frameCount });
  } catch (thrown) {
    throw invalidValue(`An AudioBuffer cannot hold this audio: ${messageOf(thrown)}`);
  }
  for (const [channel, samples] of audio.channelData.entries())
    buffer.copyToChannel(samples as Float32Array<ArrayBuffer>, channel);
  return buffer;
}
