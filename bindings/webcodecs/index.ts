// The entry point `decant-audio/webcodecs`.
import { AudioData } from './audio-data.js';
import { AudioDecoder } from './audio-decoder.js';
import { EncodedAudioChunk } from './encoded-audio-chunk.js';

export type { AudioDataCopyToOptions, AudioDataInit } from './audio-data.js';
export type { AudioDecoderInit, AudioDecoderSupport, CodecState } from './audio-decoder.js';
export type { AudioDecoderConfig } from './config.js';
export type { EncodedAudioChunkInit, EncodedAudioChunkType } from './encoded-audio-chunk.js';
export type { AudioSampleFormat } from './samples.js';
export { AudioData, AudioDecoder, EncodedAudioChunk };

/** Makes each of the three classes a global, unless there is one of that name already. */
export function install(): void {
  for (const [name, value] of Object.entries({ AudioData, AudioDecoder, EncodedAudioChunk })) {
    if (Reflect.get(globalThis, name) !== undefined) continue;
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
}
